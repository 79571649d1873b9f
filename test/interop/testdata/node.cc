// Runs ns-3's AODV, with its default attributes, in real time on Linux interfaces.
//
//	node MAC ADDRESS/LENGTH [MAC ADDRESS/LENGTH]
//
// Each pair of arguments is an ns-3 node, whose frames pass through an inherited packet socket:
// descriptor 3 for the first and 4 for the second. Two nodes also share a simulated 802.11 link,
// the only kind of link on which ns-3 learns that a frame was lost.
//
// Commands, a line each on standard input, whose end ends the program:
//
//	send ADDRESS NUMBER   the first node sends a numbered datagram
//	part                  the second node leaves the range of the simulated link
//
// Events, a line each on standard output:
//
//	ready
//	received NUMBER TTL   a datagram has reached the first node
//	forwarded NUMBER      the first node has relayed a datagram

#include <arpa/inet.h>

#include <cstdio>
#include <cstdlib>
#include <iostream>
#include <thread>

// The headers of whole modules take several times as long to compile.
#include <ns3/aodv-helper.h>
#include <ns3/boolean.h>
#include <ns3/config.h>
#include <ns3/constant-position-mobility-model.h>
#include <ns3/fd-net-device.h>
#include <ns3/global-value.h>
#include <ns3/inet-socket-address.h>
#include <ns3/internet-stack-helper.h>
#include <ns3/simulator.h>
#include <ns3/string.h>
#include <ns3/udp-header.h>
#include <ns3/udp-socket-factory.h>
#include <ns3/uinteger.h>
#include <ns3/yans-wifi-helper.h>

using namespace ns3;

namespace {

constexpr uint16_t dataPort = 9000;
constexpr int firstDescriptor = 3;

void bringUp(Ptr<NetDevice> device, const std::string& prefix) {
  size_t slash = prefix.find('/');
  Ptr<Ipv4> ip = device->GetNode()->GetObject<Ipv4>();
  uint32_t index = ip->AddInterface(device);
  ip->AddAddress(index, {Ipv4Address(prefix.substr(0, slash).c_str()), Ipv4Mask(prefix.substr(slash).c_str())});
  ip->SetUp(index);
}

void attach(Ptr<Node> node, int descriptor, const char* mac, const char* prefix) {
  auto device = CreateObject<FdNetDevice>();
  device->SetAddress(Mac48Address(mac));
  device->SetIsBroadcast(true);
  device->SetFileDescriptor(descriptor);
  node->AddDevice(device);
  bringUp(device, prefix);
}

void joinByWifi(const NodeContainer& pair) {
  YansWifiPhyHelper phy;
  phy.SetChannel(YansWifiChannelHelper::Default().Create());
  WifiMacHelper mac;
  mac.SetType("ns3::AdhocWifiMac");
  WifiHelper wifi;
  wifi.SetStandard(WIFI_STANDARD_80211a);
  wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager");
  NetDeviceContainer devices = wifi.Install(phy, mac, pair);
  bringUp(devices.Get(0), "192.0.2.1/24");
  bringUp(devices.Get(1), "192.0.2.2/24");
}

void place(Ptr<Node> node, double metres) { node->GetObject<MobilityModel>()->SetPosition({metres, 0, 0}); }

uint32_t numberIn(Ptr<const Packet> payload) {
  uint32_t number = 0;
  payload->CopyData(reinterpret_cast<uint8_t*>(&number), sizeof number);
  return ntohl(number);
}

void sendNumber(Ptr<Socket> socket, Ipv4Address to, uint32_t number) {
  number = htonl(number);
  socket->SendTo(reinterpret_cast<uint8_t*>(&number), sizeof number, 0, InetSocketAddress(to, dataPort));
}

void onReceive(Ptr<Socket> socket) {
  while (Ptr<Packet> packet = socket->Recv()) {
    SocketIpTtlTag ttl;
    packet->PeekPacketTag(ttl);
    std::printf("received %u %u\n", numberIn(packet), ttl.GetTtl());
  }
}

void onForward(const Ipv4Header& ip, Ptr<const Packet> packet, uint32_t) {
  if (ip.GetProtocol() != IPPROTO_UDP) {
    return;
  }
  Ptr<Packet> payload = packet->Copy();
  UdpHeader udp;
  payload->RemoveHeader(udp);
  if (udp.GetDestinationPort() == dataPort) {
    std::printf("forwarded %u\n", numberIn(payload));
  }
}

// Runs on a thread of its own. ns-3's reference counts are not atomic, so the events that it
// schedules carry plain pointers.
void obey(Socket* socket, Node* last) {
  for (std::string command; std::cin >> command;) {
    std::string to;
    uint32_t number;
    if (command == "send" && std::cin >> to >> number) {
      Ipv4Address address(ntohl(inet_addr(to.c_str())));
      Simulator::ScheduleWithContext(0, Time(), [=] { sendNumber(socket, address, number); });
    } else if (command == "part") {
      Simulator::ScheduleWithContext(0, Time(), [=] { place(last, 1e5); });
    } else {
      std::fprintf(stderr, "bad command \"%s\"\n", command.c_str());
      std::_Exit(2);
    }
  }
  std::_Exit(0);
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 3 && argc != 5) {
    std::fprintf(stderr, "usage: %s MAC ADDRESS/LENGTH [MAC ADDRESS/LENGTH]\n", argv[0]);
    return 2;
  }
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  GlobalValue::Bind("SimulatorImplementationType", StringValue("ns3::RealtimeSimulatorImpl"));
  GlobalValue::Bind("ChecksumEnabled", BooleanValue(true));
  // ARP keeps 3 packets by default, and would drop the rest of those that AODV held for a search.
  Config::SetDefault("ns3::ArpCache::PendingQueueSize", UintegerValue(100));

  NodeContainer nodes(argc / 2);
  InternetStackHelper stack;
  stack.SetIpv6StackInstall(false);
  stack.SetRoutingHelper(AodvHelper());
  stack.Install(nodes);
  for (uint32_t i = 0; i < nodes.GetN(); i++) {
    nodes.Get(i)->AggregateObject(CreateObject<ConstantPositionMobilityModel>());
    place(nodes.Get(i), 10 * i);
    attach(nodes.Get(i), firstDescriptor + i, argv[1 + 2 * i], argv[2 + 2 * i]);
  }
  if (nodes.GetN() == 2) {
    joinByWifi(nodes);
  }

  Ptr<Node> first = nodes.Get(0), last = nodes.Get(nodes.GetN() - 1);
  first->GetObject<Ipv4>()->TraceConnectWithoutContext("UnicastForward", MakeCallback(onForward));
  Ptr<Socket> socket = Socket::CreateSocket(first, UdpSocketFactory::GetTypeId());
  socket->Bind(InetSocketAddress(Ipv4Address::GetAny(), dataPort));
  socket->SetIpRecvTtl(true);
  socket->SetRecvCallback(MakeCallback(onReceive));

  Simulator::Schedule(MilliSeconds(1), [&] {
    std::thread(obey, PeekPointer(socket), PeekPointer(last)).detach();
    std::puts("ready");
  });
  Simulator::Run();
}
