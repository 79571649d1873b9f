// Package ipheader reads and marks the fields that IPv4's and IPv6's headers have in common.
// Its functions take any bytes, and find nothing in those that do not start with a whole header.
//
// It imports nothing of mcrd.
package ipheader
