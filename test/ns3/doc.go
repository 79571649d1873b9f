// Package ns3 plays 802.11n and ac networks in ns-3.37, and reads and writes the table of its results.
// The tests of the simulator's medium take that table as their reference.
//
// Only tests and test/gendata import this package, and it imports nothing of mcrd.
package ns3
