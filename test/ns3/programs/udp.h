// The traffic of cell.cc and mesh.cc.
#pragma once

#include <ns3/simulator.h>
#include <ns3/udp-client-server-helper.h>
#include <ns3/uinteger.h>

const uint16_t port = 9;

// Stream has a node send packets for ever.
inline void Stream(ns3::Ptr<ns3::Node> from, ns3::Ipv4Address to, unsigned payload, ns3::Time interval, ns3::Time start) {
    ns3::UdpClientHelper client(to, port);
    client.SetAttribute("MaxPackets", ns3::UintegerValue(UINT32_MAX));
    client.SetAttribute("PacketSize", ns3::UintegerValue(payload));
    client.SetAttribute("Interval", ns3::TimeValue(interval));
    client.Install(from).Start(start);
}

// ReceivedAfter runs the simulation on for some time, and counts all that the servers have received.
inline uint64_t ReceivedAfter(ns3::Time time, const ns3::ApplicationContainer& servers) {
    ns3::Simulator::Stop(time);
    ns3::Simulator::Run();
    uint64_t packets = 0;
    for (auto server = servers.Begin(); server != servers.End(); server++) {
        packets += ns3::DynamicCast<ns3::UdpServer>(*server)->GetReceived();
    }
    return packets;
}
