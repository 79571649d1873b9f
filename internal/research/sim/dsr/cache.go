package dsr

// The sizes of ns-2's path cache.
const (
	primaryPaths   = 30
	secondaryPaths = 64
)

// A cache holds paths that start at its node (RFC 4728 §4.1). Those that the node asked for
// or uses are kept apart, so that what it overhears cannot push them out. Nothing expires.
type cache struct{ primary, secondary pathList }

func newCache() cache {
	return cache{pathList{paths: make([]route, primaryPaths)}, pathList{paths: make([]route, secondaryPaths)}}
}

// find returns the shortest known route to a node, or nil.
func (c *cache) find(dst int) route {
	return c.secondary.shorter(dst, c.primary.shorter(dst, nil))
}

// forget cuts every path at a broken link.
func (c *cache) forget(l link) {
	for _, paths := range [][]route{c.primary.paths, c.secondary.paths} {
		for i, path := range paths {
			paths[i] = path.before(l)
		}
	}
}

// A pathList holds a fixed number of paths, and replaces them in turn.
type pathList struct {
	paths  []route
	victim int
}

// add reports whether the path was news.
func (s *pathList) add(path route) bool {
	if len(path) < 2 {
		return false
	}
	place := -1
	for i, known := range s.paths {
		if known.startsWith(path) {
			return false
		}
		if place < 0 && path.startsWith(known) {
			place = i // it is empty, or the new path extends it
		}
	}
	if place < 0 {
		place, s.victim = s.victim, (s.victim+1)%len(s.paths)
	}
	s.paths[place] = path
	return true
}

// shorter returns the pathList's shortest route to a node if that beats best, and otherwise best.
func (s *pathList) shorter(dst int, best route) route {
	for _, path := range s.paths {
		if part := path.upTo(dst); part != nil && (best == nil || len(part) < len(best)) {
			best = part
		}
	}
	return best
}
