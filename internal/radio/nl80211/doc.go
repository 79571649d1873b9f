// Package nl80211 asks the kernel's Wi-Fi stack about radios, and makes and removes monitors.
//
// Drivers leave out what they do not measure, so every attribute is optional: one that is absent
// or of the wrong size reads as unknown. Of mcrd the package imports only
// internal/linkstate, internal/netlinkx and internal/phy.
package nl80211
