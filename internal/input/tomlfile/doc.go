// Package tomlfile decodes TOML strictly, with errors that name the file and line
// and speak of TOML's types, not Go's. Of mcrd it imports only textfile and suggest.
//
// A key is named by its dotted path, in which the elements of an array count from 0:
// "radio.range", "flow.2.src", "nodes.positions.7".
package tomlfile
