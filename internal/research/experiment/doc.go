// Package experiment runs a scenario for every protocol, seed and point of its sweep, on all cores.
//
// Each run depends on nothing but its own point, protocol and seed, and has a fixed place in the
// results. So the results are the same on any number of cores, and whether they were made at once
// by [Run] or in parts by [RunShard] and [Merge].
//
// [RunJobs] is the one pool of workers, on which the papers' experiments and the demo run too.
//
// It may import the simulator and the scenarios, and leaves all presentation to package report.
package experiment
