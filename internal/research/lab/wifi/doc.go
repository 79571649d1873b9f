// Package wifi is the lab's backend for mac80211_hwsim. Every frame passes through the kernel's real
// Wi-Fi stack, and the lab's medium plays the hardware: contention, RTS and CTS, ACKs and retries.
//
// It may import the lab, the medium, hwsim and nl80211. The lab does not import it.
package wifi
