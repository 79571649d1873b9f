// Package radio watches one mesh interface: how busy its channel is, how its neighbours are
// reached, and which of its unicasts were acknowledged.
//
// It joins internal/radio/monitor, internal/radio/nl80211 and pkg/nav, and knows nothing of routing. Whatever
// the hardware lacks or loses, a Radio carries on with the rest, says what is missing, and takes
// it up again when it returns. In the lab it also reads lab/gauge, and internal/metric.
package radio
