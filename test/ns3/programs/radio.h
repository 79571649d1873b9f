// The radios of cell.cc and mesh.cc. What is not set here is ns-3's default.
#pragma once

#include <ns3/command-line.h>
#include <ns3/string.h>
#include <ns3/uinteger.h>
#include <ns3/vht-phy.h>
#include <ns3/wifi-mac-helper.h>
#include <ns3/yans-wifi-helper.h>

#include <string>

struct Radio {
    std::string standard = "n";
    unsigned mcs = 7, width = 20, streams = 1;
    bool rts = false;

    void AddOptions(ns3::CommandLine& options) {
        options.AddValue("standard", "n or ac", standard);
        options.AddValue("mcs", "the MCS of one stream", mcs);
        options.AddValue("width", "in MHz", width);
        options.AddValue("streams", "spatial streams", streams);
        options.AddValue("rts", "whether RTS and CTS precede all unicast data", rts);
    }

    ns3::WifiMode Mode() const {
        NS_ABORT_MSG_UNLESS(standard == "n" || standard == "ac", "the standard must be n or ac");
        return standard == "n" ? ns3::HtPhy::GetHtMcs(mcs + 8 * (streams - 1)) : ns3::VhtPhy::GetVhtMcs(mcs);
    }

    double BitsPerSecond() const { return Mode().GetDataRate(width, 800, streams); }

    // Install gives each node an ad hoc QoS station at 5 GHz, with a fixed rate and the long guard interval.
    ns3::NetDeviceContainer Install(const ns3::NodeContainer& nodes, ns3::Ptr<ns3::YansWifiChannel> channel,
                                    ns3::YansWifiPhyHelper phy = {}) const {
        using namespace ns3;
        WifiHelper wifi;
        wifi.SetStandard(standard == "n" ? WIFI_STANDARD_80211n : WIFI_STANDARD_80211ac);
        wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager", "DataMode", WifiModeValue(Mode()), "ControlMode",
                                     StringValue("OfdmRate6Mbps"), "RtsCtsThreshold", UintegerValue(rts ? 0 : 65535));
        phy.SetChannel(channel);
        phy.Set("ChannelSettings", StringValue("{0, " + std::to_string(width) + ", BAND_5GHZ, 0}"));
        for (auto attribute : {"Antennas", "MaxSupportedTxSpatialStreams", "MaxSupportedRxSpatialStreams"}) {
            phy.Set(attribute, UintegerValue(streams));
        }
        WifiMacHelper mac;
        mac.SetType("ns3::AdhocWifiMac");
        return wifi.Install(phy, mac, nodes);
    }
};
