// Package report presents the results of an experiment: as a table for the
// terminal, as JSON or CSV for programs, and as one HTML page.
//
// Every form is a function of the results alone, so the same runs in the same
// order give the same bytes.
//
// Of mcrd it imports only sim/outcome, stats, topology and its own graphlayout.
package report
