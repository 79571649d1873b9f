package driver

import "testing"

func TestKernelNamesFindTheirProfiles(t *testing.T) {
	for module, want := range map[string]string{
		"ath9k": "ath9k", "ath9k_htc": "ath9k_htc", "ath10k_pci": "ath10k", "ath11k_ahb": "ath11k",
		"mt7603e": "mt76", "mt76x2e": "mt76", "mt7915e": "mt7915", "mt798x-wmac": "mt7915",
		"iwlwifi": "iwlwifi", "rtw_8822ce": "rtw88", "rtw88_8821cu": "rtw88", "brcmfmac": "brcmfmac",
		"rtw89_8852be": "", "mt7921e": "", "e1000e": "", "": "",
	} {
		if p, found := Of(module); p.Name != want || found != (want != "") {
			t.Errorf("%q has the profile %q (%v), want %q", module, p.Name, found, want)
		}
	}
}
