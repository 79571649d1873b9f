package topology

// A Map is a mesh as its links describe it.
type Map struct {
	Nodes []string // their ids, in the file's order; a node's number is its index
	Links []Link   // one for each pair of neighbours
}

// A Link joins nodes A and B. AB is the share of A's frames that arrive at B, and BA the share
// the other way. Both are for one transmission, without retries.
type Link struct {
	A, B   int
	AB, BA float64
}
