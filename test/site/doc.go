// Package site tests mcrd where operators run it: behind NAT, with several gateways, and beside the
// host's own routes. The tests need root.
package site
