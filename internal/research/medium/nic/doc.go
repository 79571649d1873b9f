// Package nic shows a station of the medium as a Linux driver shows its radio: the frames and the
// transmit status that reach a monitor, and the figures that nl80211 gives. A [driver.Profile] says
// what is withheld. The simulator and the lab both use it, so a profile means the same in each.
package nic
