// Package testenv gives tests what they need from the machine: root, outside programs, the
// files under testdata, and network namespaces that vanish with the test.
//
// A test that lacks one of these skips with the reason. Where the CI environment variable is set
// it fails instead, so that a passing run there means that everything ran.
//
// Only tests import this package, and it imports nothing else of mcrd.
package testenv
