// Package wifi is the lab's backend for mac80211_hwsim. Every frame passes through the kernel's real
// Wi-Fi stack, and the lab's medium plays the hardware: contention, RTS and CTS, ACKs and retries.
package wifi
