// Command mcrd is a mesh routing daemon that routes around busy airspace.
//
// The package turns flags into calls and errors into exit codes: 0 for success, 1 for failure and
// 2 for wrong usage. Each command has a file. It may import any package of mcrd, but a file that
// imports the simulator or the lab must be left out of the router build.
package main
