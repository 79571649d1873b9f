// Package textfile reads text files as people save them: in UTF-8 or UTF-16, with or without
// a byte-order mark, with any system's line ends, and places the faults found in them.
// It imports nothing else of mcrd.
package textfile
