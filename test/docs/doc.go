// Package docs finds broken references to the manual and within it. Its tests check the repository,
// and those of test/release the unpacked archives and packages. They also build the Architecture page's examples.
//
// Only tests import this package, and it imports nothing of mcrd.
package docs
