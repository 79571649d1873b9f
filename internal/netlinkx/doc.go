// Package netlinkx is what mcrd needs of netlink beyond its libraries: attributes read in place,
// route messages in full, and a subscription to events that survives an overrun.
//
// It imports nothing of mcrd, so that pkg/ may import it.
package netlinkx
