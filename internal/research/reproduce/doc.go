// Package reproduce runs a paper's experiments in the simulator and sets each of its claims beside
// what was measured, with a verdict by one [Rule].
//
// A paper is a list of studies. A study names the runs that it needs, as points of a built-in
// scenario, and reads them into claims and tables. To add a paper, write its studies in files
// that bear its name and list it in papers.go.
//
// It may import the simulator, the scenarios, experiment and the model, and nothing of the daemon or the lab.
package reproduce
