// Package navview writes channel load, of a capture or of a live monitor, as a chart
// for a terminal, as JSON and as CSV.
//
// Of mcrd's packages it imports only pkg/nav and internal/capture.
package navview
