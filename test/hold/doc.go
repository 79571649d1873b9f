// Package hold tests, with real daemons in network namespaces, that a packet which has waited for
// a route fares exactly as if the route had stood.
package hold
