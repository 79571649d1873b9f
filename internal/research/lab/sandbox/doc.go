// Package sandbox makes the namespaces of a lab. None has a name or a file, so all vanish with the
// process that made them, however it ends.
//
// It imports nothing else of mcrd.
package sandbox
