// Package keyfile reads and writes the file that holds a mesh's keys.
// No error of its own quotes the file, since any part of it may be a secret.
//
// Of mcrd it imports only auth and textfile.
package keyfile
