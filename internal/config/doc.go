// Package config turns the daemon's file and flags into one validated value.
// It checks what can be checked without looking at the system, and imports no package that does.
package config
