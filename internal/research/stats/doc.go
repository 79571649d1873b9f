// Package stats turns the figures of independent runs into estimates with 95%
// confidence intervals. It imports only the standard library.
package stats
