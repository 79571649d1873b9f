package driver

import (
	"slices"
	"strings"
	"time"
)

// Profiles returns every profile. Where a figure depends on the chip or its firmware, a profile lacks it.
func Profiles() []Profile {
	whole := Survey{Busy: true, Receiving: true, Sending: true}
	return []Profile{
		{
			Name: "ath9k", Modules: []string{"ath9k"}, Mesh: true, NumbersAggregates: true,
			Status: OnRequest, StatusRate: true, StatusRetries: true,
			Retries: true, Expected: true, Queues: true, Survey: whole,
		},
		{
			Name: "ath9k_htc", Modules: []string{"ath9k_htc"}, Mesh: true,
			StatusRate: true,
		},
		{
			Name: "ath10k", Modules: []string{"ath10k"}, Mesh: true, Stamps: LastSubframe, NumbersAggregates: true,
			Queues: true, Survey: Survey{Busy: true},
		},
		{
			Name: "ath11k", Modules: []string{"ath11k"}, Mesh: true, Stamps: Shared,
			StatusRate: true, Survey: whole,
		},
		{
			Name: "mt76", Modules: []string{"mt7603", "mt76x", "mt76_wmac"}, Mesh: true, Stamps: Shared, NumbersAggregates: true,
			Status: Sampled, StatusInterval: 20 * time.Millisecond, StatusRate: true, StatusRetries: true,
			Retries: true, Expected: true, Queues: true, Survey: Survey{Busy: true, Sending: true},
		},
		{
			Name: "mt7915", Modules: []string{"mt7915", "mt798"}, Mesh: true, Stamps: Shared, NumbersAggregates: true,
			Status: Sampled, StatusInterval: 250 * time.Millisecond, StatusRate: true,
			Failures: WithRetries, Retries: true, Queues: true, Survey: whole,
		},
		{
			Name: "iwlwifi", Modules: []string{"iwlwifi"}, Monitor: OwnTraffic, NumbersAggregates: true,
			StatusRate: true, StatusRetries: true,
			Retries: true, Queues: true, Survey: Survey{Receiving: true, Sending: true},
		},
		{
			Name: "rtw88", Modules: []string{"rtw88", "rtw_8"}, Monitor: NoControlFrames,
			Status: FalseACK, Failures: RequestedOnly, Queues: true,
		},
		{
			Name: "brcmfmac", Modules: []string{"brcmfmac"}, Monitor: NoMonitor,
			Status: NoStatus, Failures: WholeInterface, Survey: Survey{Retunes: true},
		},
	}
}

// Names lists the profiles.
func Names() (names []string) {
	for _, p := range Profiles() {
		names = append(names, p.Name)
	}
	return names
}

// Named returns the profile that has a name.
func Named(name string) (Profile, bool) {
	all := Profiles()
	if i := slices.IndexFunc(all, func(p Profile) bool { return p.Name == name }); i >= 0 {
		return all[i], true
	}
	return Profile{}, false
}

// Of returns the profile of a driver as the kernel names it. The longest match wins.
func Of(module string) (profile Profile, found bool) {
	longest := 0
	for _, p := range Profiles() {
		for _, start := range p.Modules {
			if strings.HasPrefix(module, start) && len(start) > longest {
				profile, longest = p, len(start)
			}
		}
	}
	return profile, longest > 0
}
