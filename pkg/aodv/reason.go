package aodv

// A reason says how a route came to be chosen.
type reason uint8

const (
	reasonHeard reason = iota + 1
	reasonReverse
	reasonReply
	reasonBetter
	reasonTest
	reasonRepair
	reasonReturn
)

// inPassing reports whether a route answers nobody's search.
func (r reason) inPassing() bool { return r == reasonHeard || r == reasonReverse }

func (r reason) String() string {
	switch r {
	case reasonHeard:
		return "heard directly"
	case reasonReverse:
		return "reverse path of a request"
	case reasonReply:
		return "first reply"
	case reasonBetter:
		return "best path offered"
	case reasonTest:
		return "shorter path is clear again"
	case reasonRepair:
		return "repaired"
	case reasonReturn:
		return "follows the other direction"
	}
	return "unknown"
}

func (p purpose) reason() reason {
	switch p {
	case forBetter:
		return reasonBetter
	case forTest:
		return reasonTest
	case forRejoin:
		return reasonRepair
	case forReturn:
		return reasonReturn
	default:
		return reasonReply
	}
}
