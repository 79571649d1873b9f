// Package demo tests mcrd demo as a newcomer runs it: the real binary, with and without privileges.
package demo
