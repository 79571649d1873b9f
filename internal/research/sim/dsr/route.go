package dsr

import "slices"

// A route lists nodes from one end to the other. Caches and packets share routes, so none
// is ever changed.
type route []int

// A link is one hop, in one direction.
type link struct{ from, to int }

func (r route) last() int { return r[len(r)-1] }

// after returns the node that follows one which is on the route and does not end it.
func (r route) after(node int) int { return r[slices.Index(r, node)+1] }

// from returns the part that starts at a node, or nil.
func (r route) from(node int) route {
	if i := slices.Index(r, node); i >= 0 {
		return r[i:]
	}
	return nil
}

// upTo returns the part that ends at a node, or nil.
func (r route) upTo(node int) route {
	if i := slices.Index(r, node); i >= 0 {
		return r[:i+1]
	}
	return nil
}

// before returns the part that does not need a link.
func (r route) before(l link) route {
	if i := slices.Index(r, l.from); i >= 0 && i+1 < len(r) && r[i+1] == l.to {
		return r[:i+1]
	}
	return r
}

func (r route) reversed() route {
	back := slices.Clone(r)
	slices.Reverse(back)
	return back
}

func (r route) startsWith(prefix route) bool {
	return len(prefix) <= len(r) && slices.Equal(r[:len(prefix)], prefix)
}

// joined returns r and then rest, or nil if that visits a node twice or is too long.
func (r route) joined(rest ...int) route {
	if len(r)+len(rest) > maxRouteNodes || slices.ContainsFunc(rest, func(n int) bool { return slices.Contains(r, n) }) {
		return nil
	}
	return slices.Concat(r, rest)
}
