// Package driver says what each of Linux's Wi-Fi drivers shows of its radio.
//
// The profiles are read from the source of Linux 6.1, and none has been confirmed on a radio. The simulator and
// the lab withhold what a profile lacks, and mcrd doctor names it. The daemon goes by what it sees, and asks
// a profile only for what it could not safely find out.
//
// It imports nothing of mcrd and no OS package.
package driver
