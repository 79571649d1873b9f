// A cell of three ns-3 stations in range of each other, each with a radiotap capture.
// Station 0 sends UDP to station 1, and station 2 only listens.
//
// Standard output has a line for each transmission, from the PHY's own trace:
// its start, its end and its Duration field, in nanoseconds.

#include "ns3/applications-module.h"
#include "ns3/core-module.h"
#include "ns3/internet-module.h"
#include "ns3/mobility-module.h"
#include "ns3/wifi-module.h"

#include <iostream>
#include <map>

using namespace ns3;

static void
PrintTransmission(WifiPhyBand band, WifiConstPsduMap psdus, WifiTxVector vector, double)
{
    Time end = Simulator::Now() + WifiPhy::CalculateTxDuration(psdus, vector, band);
    std::cout << Simulator::Now().GetNanoSeconds() << ' ' << end.GetNanoSeconds() << ' '
              << psdus.begin()->second->GetDuration().GetNanoSeconds() << '\n';
}

int
main(int argc, char* argv[])
{
    std::string standard = "a", mode = "OfdmRate6Mbps", load = "2Mbps", prefix = "cell";
    uint32_t size = 1400;
    bool rts = false, broadcast = false;
    CommandLine flags;
    flags.AddValue("standard", "a, b, g, n or ac", standard);
    flags.AddValue("mode", "the data rate's name", mode);
    flags.AddValue("load", "the rate offered during a burst", load);
    flags.AddValue("size", "bytes of UDP payload", size);
    flags.AddValue("rts", "send RTS before data", rts);
    flags.AddValue("broadcast", "send to everyone", broadcast);
    flags.AddValue("prefix", "the start of the captures' names", prefix);
    flags.Parse(argc, argv);

    const std::map<std::string, WifiStandard> standards = {
        {"a", WIFI_STANDARD_80211a}, {"b", WIFI_STANDARD_80211b},   {"g", WIFI_STANDARD_80211g},
        {"n", WIFI_STANDARD_80211n}, {"ac", WIFI_STANDARD_80211ac},
    };
    NodeContainer nodes(3);
    MobilityHelper().Install(nodes);

    WifiHelper wifi;
    wifi.SetStandard(standards.at(standard));
    wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager", "DataMode", StringValue(mode), "ControlMode",
                                 StringValue(standard == "b" ? "DsssRate1Mbps" : standard == "g" ? "ErpOfdmRate6Mbps" : "OfdmRate6Mbps"),
                                 "RtsCtsThreshold", UintegerValue(rts ? 0 : 4692480));
    YansWifiPhyHelper phy;
    phy.SetChannel(YansWifiChannelHelper::Default().Create());
    phy.SetPcapDataLinkType(WifiPhyHelper::DLT_IEEE802_11_RADIO);
    if (standard == "n")
    {
        phy.Set("ChannelSettings", StringValue("{36, 20, BAND_5GHZ, 0}"));
    }
    WifiMacHelper mac;
    mac.SetType("ns3::AdhocWifiMac");
    NetDeviceContainer devices = wifi.Install(phy, mac, nodes);
    phy.EnablePcap(prefix, devices);
    for (uint32_t i = 0; i < devices.GetN(); i++)
    {
        Ptr<WifiPhy> p = DynamicCast<WifiNetDevice>(devices.Get(i))->GetPhy();
        p->TraceConnectWithoutContext("PhyTxPsduBegin", MakeBoundCallback(&PrintTransmission, p->GetPhyBand()));
    }

    InternetStackHelper().Install(nodes);
    Ipv4InterfaceContainer addresses = Ipv4AddressHelper("10.0.0.0", "255.255.255.0").Assign(devices);
    InetSocketAddress to(broadcast ? Ipv4Address::GetBroadcast() : addresses.GetAddress(1), 9);
    PacketSinkHelper("ns3::UdpSocketFactory", InetSocketAddress(Ipv4Address::GetAny(), 9)).Install(nodes.Get(1));
    OnOffHelper source("ns3::UdpSocketFactory", to);
    source.SetConstantRate(DataRate(load), size);
    source.SetAttribute("OnTime", StringValue("ns3::ExponentialRandomVariable[Mean=0.01]"));
    source.SetAttribute("OffTime", StringValue("ns3::ExponentialRandomVariable[Mean=0.02]"));
    source.Install(nodes.Get(0)).Stop(Seconds(1));

    Simulator::Stop(Seconds(2));
    Simulator::Run();
    Simulator::Destroy();
}
