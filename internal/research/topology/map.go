package topology

// A Map is a mesh as its links describe it.
type Map struct {
	Nodes []string `json:"nodes"` // their ids, in the file's order; a node's number is its index
	Links []Link   `json:"links"` // one for each pair of neighbours

	// Unmeasured counts the links of which the map's file gives no loss. They deliver every frame.
	Unmeasured int `json:"-"`
	// OddRate describes the first link whose stated rate was passed over, if any was.
	OddRate string `json:"-"`
}

// A Link joins nodes A and B. AB is the share of A's frames that arrive at B, and BA the share
// the other way. Both are for one transmission, without retries.
type Link struct {
	A  int     `json:"a"`
	B  int     `json:"b"`
	AB float64 `json:"ab"`
	BA float64 `json:"ba"`
	// Rate is the fastest bit rate at which the link works, in Mb/s, or 0 if the map does not say.
	Rate float64 `json:"rate,omitempty"`
}

// The limits of a map.
const (
	MaxNodes = 5000
	MaxLinks = 50_000   // pairs of neighbours
	MaxBytes = 16 << 20 // of its file

	maxRate    = 10_000  // Mb/s
	maxID      = 256     // bytes
	maxEntries = 250_000 // nodes, local addresses and links, over all graphs
	maxGraphs  = 10_000
	maxNesting = 4 // of lists and collections around a graph
)
