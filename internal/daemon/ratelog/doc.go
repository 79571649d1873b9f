// Package ratelog limits how often each log message appears, so that a noisy neighbour
// or a lasting fault cannot fill a router's log. It imports nothing else of mcrd.
package ratelog
