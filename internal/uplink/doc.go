// Package uplink tells whether the host's own ways out work.
//
// An uplink works in a family while its interface has a carrier and the host has a default route
// by it, in any table, that is not mcrd's own. If there are check addresses of that family, one of
// them must also answer echo requests. The package changes nothing in the kernel. Of mcrd it imports
// only internal/netlinkx, and pkg/kernelroute for the number that marks mcrd's routes.
package uplink
