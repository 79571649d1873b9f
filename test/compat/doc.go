// Package compat holds today's mcrd to what its releases promised: the API of pkg, flags, keys,
// JSON, files, the control socket and the wire.
//
// What can be stored is: testdata has an archive for each release, which that release's own program
// made, and those checks run in any copy of the source. The others export each release from git's
// history into the user's cache directory, and build it there. In a shallow clone or a source archive
// they skip, or fail in CI.
//
// After a release, add its commit to releases in release_test.go, and as root:
//
//	go test ./test/compat -run Record -record
package compat
