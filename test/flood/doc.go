// Package flood tests that a daemon keeps within its limits, and keeps routing, when a neighbour
// or a local program gives it far more work than it should take on.
package flood
