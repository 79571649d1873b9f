// Package lab tests mcrd lab, and the daemon in it, in real time.
package lab
