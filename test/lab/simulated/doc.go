// Package simulated tests what each preset achieves, by playing the lab's scenarios in the simulator.
//
// Collisions make one run a matter of chance, so each test plays seeds 1 to n, and judges all of
// them or their mean. Its result never varies. Package lab, above, tests in real time that daemons
// feed the same mechanisms.
package simulated
