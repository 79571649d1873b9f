// Package field puts the real daemon, on the real kernel, through the faults that routing daemons
// meet in service. Its tests use the default preset, and check the promised times.
package field
