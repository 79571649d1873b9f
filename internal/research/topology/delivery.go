package topology

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"
)

// A metric says what the costs of a graph mean.
type metric uint8

const (
	otherMetric metric = iota // nothing about loss, as with hops
	unnamed                   // ETX, where there is a cost
	etx
	olsrETX // ETX, but a tenth of it on Ethernet
	dat     // OLSRd2's directional airtime (RFC 7779)
)

const (
	// brokenETX is olsrd's LINK_COST_BROKEN, 2²², on the scale of its other costs. Its NetJSON
	// plugin writes the unscaled number.
	brokenETX = 4096
	// datWithoutRate is OLSRd2's cost of a link that loses nothing and whose bit rate it does not
	// know: 2²¹, rounded up to a value that RFC 7181 §6.2 can encode.
	datWithoutRate = 2105088
)

func metricOf(protocol, name string) metric {
	name = strings.ToLower(strings.TrimSpace(name))
	switch olsr := strings.HasPrefix(protocol, "olsr") && protocol != "olsrv2"; {
	case strings.HasPrefix(name, "ff_dat"):
		return dat
	case strings.HasPrefix(name, "etx_ffeth"), olsr && (name == "" || strings.Contains(name, "etx")):
		return olsrETX // olsrd leaves the name of its default metric empty
	case strings.Contains(name, "etx"):
		return etx
	case name == "" && protocol != "olsrv2":
		return unnamed
	}
	return otherMetric
}

// A basis says how well a delivery is known. A greater one overrules a lesser.
type basis uint8

const (
	assumed  basis = iota // the file says nothing
	inferred              // from an ETX, or from the other direction
	measured
)

// An estimate is the delivery in one direction.
type estimate struct {
	share float64
	basis basis
}

// merge joins what the two ends of a link say of one direction.
func (e estimate) merge(other estimate) estimate {
	switch {
	case e.basis > other.basis:
		return e
	case e.basis < other.basis:
		return other
	}
	return estimate{(e.share + other.share) / 2, e.basis}
}

// A report is what one entry says of a link: from its source to its target, and back.
// The zero value is a link that is down.
type report struct {
	out, back estimate
	rate      float64 // in Mb/s, or 0
}

func (r report) down() bool { return r.out.share == 0 && r.back.share == 0 }

// betterThan orders parallel links: by how well they are known, then by ETX, and then by rate.
func (r report) betterThan(other report) bool {
	return cmp.Or(
		cmp.Compare(r.out.basis+r.back.basis, other.out.basis+other.back.basis),
		cmp.Compare(r.out.share*r.back.share, other.out.share*other.back.share),
		cmp.Compare(r.rate, other.rate),
	) > 0
}

// read takes a link's delivery from lq and nlq, and what they leave open from its cost.
func (m metric) read(link object) (r report, err error) {
	if r.out, err = readQuality("nlq", link["nlq"]); err != nil {
		return r, err
	}
	if r.back, err = readQuality("lq", link["lq"]); err != nil {
		return r, err
	}
	switch {
	case r.out.basis == measured && r.back.basis == measured:
	case r.out.basis == measured:
		r.back, err = m.otherDirection(link, r.out)
	case r.back.basis == measured:
		r.out, err = m.otherDirection(link, r.back)
	default:
		return m.fromCost(link)
	}
	return r, err
}

func readQuality(name string, v value) (estimate, error) {
	if !v.given() {
		return estimate{}, nil
	}
	share, ok := v.number()
	if !ok || share < 0 || share > 1 {
		return estimate{}, fmt.Errorf("%s is %v; it must be a number from 0 to 1", name, v)
	}
	return estimate{share, measured}, nil
}

func (m metric) isETX() bool { return m == unnamed || m == etx || m == olsrETX }

// otherDirection completes a link that has only one of lq and nlq.
func (m metric) otherDirection(link object, known estimate) (estimate, error) {
	if !m.isETX() || !link["cost"].given() || known.share == 0 {
		return estimate{known.share, inferred}, nil
	}
	both, err := m.roundTrip(link["cost"])
	return estimate{min(both/known.share, 1), inferred}, err
}

func (m metric) fromCost(link object) (report, error) {
	cost, lossFree := link["cost"], estimate{1, assumed}
	switch {
	case !cost.given() && m != etx && m != olsrETX:
		return report{out: lossFree, back: lossFree}, nil
	case !cost.given():
		return report{}, errors.New("there is no cost, and no lq and nlq")
	case m.isETX():
		both, err := m.roundTrip(cost)
		each := estimate{math.Sqrt(both), inferred}
		return report{out: each, back: each}, err
	}
	if x, ok := cost.number(); !ok || x < 0 {
		return report{}, fmt.Errorf("cost is %v; it must be a number from 0 up", cost)
	}
	if m == dat {
		return report{out: datDelivery(cost), back: datDelivery(link["in_cost"])}, nil
	}
	return report{out: lossFree, back: lossFree}, nil
}

// roundTrip returns the product of a link's two deliveries, which is the inverse of its ETX.
func (m metric) roundTrip(cost value) (float64, error) {
	x, ok := cost.number()
	switch {
	case x >= brokenETX, strings.EqualFold(cost.text(), "INFINITE"):
		return 0, nil
	case ok && (x >= 1 || x > 0 && m == olsrETX):
		return 1 / max(x, 1), nil
	case ok && m == unnamed:
		return 0, fmt.Errorf(`cost is %v, but an ETX is at least 1; if it is no ETX, name the graph's "metric"`, cost)
	}
	return 0, fmt.Errorf("cost is %v; an ETX is a number from 1 up", cost)
}

// datDelivery reads a directional airtime, which is a constant over bit rate × delivery.
// The graph does not give the rate, so the delivery shows only where OLSRd2 did not know it either.
func datDelivery(cost value) estimate {
	if x, ok := cost.number(); ok && x >= 1<<21 {
		return estimate{min(datWithoutRate/x, 1), measured}
	}
	return estimate{1, assumed}
}
