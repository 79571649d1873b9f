// Plays UDP flows over AODV on a square grid of 802.11n or ac stations, and prints how many packets arrive.
// --help lists the options.
//
// Flow i goes from node i to the node opposite, from second 1 + i/10 on. The channel is mcrd's default:
// two-ray ground, on which a frame is decoded up to 250 m and sensed up to 550 m.

#include "radio.h"
#include "udp.h"

#include <ns3/aodv-helper.h>
#include <ns3/boolean.h>
#include <ns3/double.h>
#include <ns3/internet-stack-helper.h>
#include <ns3/ipv4-address-helper.h>
#include <ns3/mobility-helper.h>
#include <ns3/neighbor-cache-helper.h>

#include <iostream>

using namespace ns3;

int main(int argc, char** argv) {
    Radio radio;
    unsigned side = 7, flows = 7, rate = 20, payload = 1000;
    double spacing = 200;
    Time duration = Seconds(30);
    CommandLine options;
    radio.AddOptions(options);
    options.AddValue("side", "of the grid, in nodes", side);
    options.AddValue("spacing", "in metres", spacing);
    options.AddValue("flows", "how many there are", flows);
    options.AddValue("rate", "of each flow, in packets a second", rate);
    options.AddValue("payload", "of each packet, in bytes", payload);
    options.AddValue("duration", "of the run", duration);
    options.Parse(argc, argv);

    NodeContainer nodes(side * side);
    MobilityHelper mobility;
    mobility.SetPositionAllocator("ns3::GridPositionAllocator", "GridWidth", UintegerValue(side), "DeltaX", DoubleValue(spacing),
                                  "DeltaY", DoubleValue(spacing));
    mobility.Install(nodes);

    YansWifiChannelHelper channel;
    channel.SetPropagationDelay("ns3::ConstantSpeedPropagationDelayModel");
    channel.AddPropagationLoss("ns3::TwoRayGroundPropagationLossModel", "Frequency", DoubleValue(914e6), "HeightAboveZ", DoubleValue(1.5));
    // In dBm. At 250 m this power has fallen to the -82 that a preamble needs, and at 550 m to the limit of sensing.
    const DoubleValue power(6.9), sensed(-95.7);
    YansWifiPhyHelper phy;
    phy.Set("TxPowerStart", power);
    phy.Set("TxPowerEnd", power);
    for (auto threshold : {"RxSensitivity", "CcaSensitivity", "CcaEdThreshold"}) {
        phy.Set(threshold, sensed);
    }
    auto devices = radio.Install(nodes, channel.Create(), phy);

    // mcrd's simulator has no ARP, and its AODV learns of breaks from the radio.
    AodvHelper aodv;
    aodv.Set("EnableHello", BooleanValue(false));
    InternetStackHelper internet;
    internet.SetRoutingHelper(aodv);
    internet.Install(nodes);
    auto addresses = Ipv4AddressHelper("10.0.0.0", "255.255.0.0").Assign(devices);
    NeighborCacheHelper().PopulateNeighborCache();

    ApplicationContainer servers;
    for (unsigned from = 0; from < flows; from++) {
        const unsigned to = nodes.GetN() - 1 - from;
        servers.Add(UdpServerHelper(port).Install(nodes.Get(to)));
        Stream(nodes.Get(from), addresses.GetAddress(to), payload, Seconds(1.0 / rate), Seconds(1 + from / 10.0));
    }
    std::cout << ReceivedAfter(duration, servers) << "\n";
    Simulator::Destroy();
}
