// Package guest runs a user's program in a node of a lab that another process holds.
//
// The lab starts the program, since a Go process cannot join a user namespace. The caller hands
// over its standard streams on an abstract socket, and each end refuses any user but its own.
//
// The package imports nothing else of mcrd.
package guest
