// Package nav measures how busy an 802.11 channel is from the frames heard on it.
//
// [Frame.Decode] reads a captured frame and its radio header. A [Meter] takes frames,
// decoded or filled in directly, and gives two measures over a sliding window:
//
//   - NAV, the share of time that undamaged RTS and CTS frames reserved;
//   - airtime, the share in which any frame was on the air or had reserved it.
//
// Both are unions, so time that two frames claim counts once. Neither step allocates.
//
// Drivers differ in which moment of a frame they stamp, and in whether they mark the subframes of
// an A-MPDU. A Meter needs no setting for either: it infers both from the frames.
//
// The package does no I/O, reads no clock and starts no goroutine. It may import only
// those parts of the standard library that do not reach the operating system.
package nav
