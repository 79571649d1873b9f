// Prints the goodput of a saturated 802.11n or ac cell, in Mb/s of UDP payload. --help lists the options.
//
// The senders stand on a circle, and their receiver at its centre.

#include "radio.h"
#include "udp.h"

#include <ns3/config.h>
#include <ns3/internet-stack-helper.h>
#include <ns3/ipv4-address-helper.h>
#include <ns3/mobility-helper.h>
#include <ns3/neighbor-cache-helper.h>

#include <algorithm>
#include <cmath>
#include <iostream>

using namespace ns3;

int main(int argc, char** argv) {
    Radio radio;
    unsigned senders = 1, payload = 1472, turns = 2000;
    double radius = 0.5, stretch = 0;
    bool pairs = false;

    // By default a packet is dropped after 500 ms in the queue, so a slow cell's senders would spend
    // their turns on BlockAckReqs for expired frames. --ns3::WifiMacQueue::MaxDelay=500ms restores that.
    Config::SetDefault("ns3::WifiMacQueue::MaxDelay", TimeValue(Seconds(1000)));
    // On a busy channel an ADDBA response misses the default of 1 ms, and the agreement is tried again and again.
    Config::SetDefault("ns3::QosTxop::AddBaResponseTimeout", TimeValue(Seconds(1)));
    CommandLine options;
    radio.AddOptions(options);
    options.AddValue("senders", "how many stations send", senders);
    options.AddValue("payload", "of each UDP packet, in bytes", payload);
    options.AddValue("pairs", "whether each sender has a receiver of its own", pairs);
    options.AddValue("radius", "of the circle in metres; within 1 m all signals are equal", radius);
    options.AddValue("stretch", "by how many metres each sender stands farther out than the last", stretch);
    options.AddValue("turns", "the length of the measurement, in full A-MPDUs", turns);
    options.Parse(argc, argv);

    // A rough account of one turn on the channel sets the load and the times, and enters the result in no other way.
    const double subframe = payload + 70, subframeTime = 8 * subframe / radio.BitsPerSecond();
    const double subframes = std::min({64.0, 65535 / subframe, 5.4e-3 / subframeTime});
    const double turn = subframes * subframeTime + 150e-6;
    const double share = std::min(1.2, 2.5 / senders); // of the cell's capacity, that each sender offers
    // After setting up block acknowledgement, a receiver may hold packets until its window of 64 has moved on.
    const Time warmUp = Seconds((100 + 2 * 64 * senders / subframes) * turn), duration = Seconds(turns * turn);

    NodeContainer sources(senders), sinks(pairs ? senders : 1), nodes(sinks, sources);
    auto places = CreateObject<ListPositionAllocator>();
    for (unsigned i = 0; i < sinks.GetN(); i++) {
        places->Add(Vector(0, 0, 0));
    }
    for (unsigned i = 0; i < senders; i++) {
        const double angle = 2 * M_PI * i / senders, distance = radius + i * stretch;
        places->Add(Vector(distance * std::cos(angle), distance * std::sin(angle), 0));
    }
    MobilityHelper mobility;
    mobility.SetPositionAllocator(places);
    mobility.Install(nodes);

    auto devices = radio.Install(nodes, YansWifiChannelHelper::Default().Create());
    InternetStackHelper().Install(nodes);
    auto addresses = Ipv4AddressHelper("10.0.0.0", "255.255.255.0").Assign(devices);
    NeighborCacheHelper().PopulateNeighborCache(); // a lost ARP request would silence a sender for a second

    auto servers = UdpServerHelper(port).Install(sinks);
    for (unsigned i = 0; i < senders; i++) {
        Stream(sources.Get(i), addresses.GetAddress(i % sinks.GetN()), payload, Seconds(turn / subframes / share), Seconds(4 * turn * i));
    }
    const auto before = ReceivedAfter(warmUp, servers), after = ReceivedAfter(duration, servers);
    std::cout << 8e-6 * payload * (after - before) / duration.GetSeconds() << "\n";
    Simulator::Destroy();
}
