// Package netjson describes a daemon's status as the NetworkRoutes and NetworkGraph objects of
// NetJSON, which mesh maps and collectors read. Of mcrd it imports only internal/control.
package netjson
