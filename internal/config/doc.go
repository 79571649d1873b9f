// Package config turns the daemon's file and flags into one validated value.
// It reads the configuration and the key file, and checks what can be checked without looking at
// the network. It imports neither the daemon nor internal/research.
package config
