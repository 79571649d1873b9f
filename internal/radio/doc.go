// Package radio watches one mesh interface: how busy its channel is, how its neighbours are
// reached, and which of its unicasts were acknowledged.
//
// It feeds internal/linkstate from a monitor and from nl80211, and knows nothing of routing. Whatever
// the hardware lacks or loses, a Radio carries on with the rest, says what is missing, and takes
// it up again when it returns. Of mcrd it imports only those packages, internal/driver, internal/ipheader,
// internal/phy and pkg/nav.
package radio
