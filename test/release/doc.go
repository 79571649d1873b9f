// Package release tests what deploy/build makes, and installing from source. The tests take minutes,
// so they need the build tag release.
package release
