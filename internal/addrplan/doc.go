// Package addrplan works out, from the mesh interfaces and the configured prefixes, who a node is and
// which addresses make up its mesh. The daemon acts on that, and the doctor judges by it.
//
// It has no I/O. Of mcrd it imports only pkg/kernelroute, for its description of an interface.
package addrplan
