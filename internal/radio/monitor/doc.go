// Package monitor reads 802.11 frames from a monitor interface through a packet socket.
//
// It does not look inside the frames. Of mcrd's packages it imports only pkg/nav, for the link
// types.
package monitor
