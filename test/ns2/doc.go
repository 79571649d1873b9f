// Package ns2 plays mcrd's scenario files in ns-2.35, and reads and writes the table of its results.
// The simulator's tests take that table as their reference.
//
// Only tests and test/gendata import this package, and it imports nothing of mcrd.
package ns2
