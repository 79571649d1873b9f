package testbed

import (
	"fmt"
	"math"
	"strings"
)

// unicastTries is how often a radio sends a unicast frame before it gives up: dot11ShortRetryLimit.
const unicastTries = 7

// UnicastDelivery returns the share of unicast frames that cross a link which delivers the given
// share of single transmissions.
func UnicastDelivery(share float64) float64 { return 1 - math.Pow(1-share, unicastTries) }

// A Delivery is the share of one node's transmissions that arrive at another. A broadcast or
// multicast frame arrives with that probability, at each neighbour independently, and a unicast
// frame with its [UnicastDelivery]. No monitor tells of the retries.
type Delivery struct {
	From, To string
	Share    float64
}

type direction struct{ from, to *Node }

// Degrade gives links, such as "a-b-c b-d", the same [Delivery] in both directions.
func (m *Mesh) Degrade(links string, share float64) {
	m.t.Helper()
	var deliveries []Delivery
	for chain := range strings.FieldsSeq(links) {
		names := strings.Split(chain, "-")
		for i := range len(names) - 1 {
			deliveries = append(deliveries, Delivery{names[i], names[i+1], share}, Delivery{names[i+1], names[i], share})
		}
	}
	m.SetDelivery(deliveries...)
}

// SetDelivery changes what links deliver, all at one moment. A share of 1 makes a link whole again.
// It makes no link, and what it sets lasts through [Mesh.Cut] and [Mesh.Link].
func (m *Mesh) SetDelivery(deliveries ...Delivery) {
	m.t.Helper()
	for _, d := range deliveries {
		switch way := (direction{m.Node(d.From), m.Node(d.To)}); {
		case d.Share == 1:
			delete(m.delivery, way)
		case d.Share >= 0 && d.Share < 1:
			m.delivery[way] = d.Share
		default:
			m.t.Fatalf("the delivery from %s to %s is %v; it must be from 0 to 1", d.From, d.To, d.Share)
		}
	}
	m.nft(m.lossRules())
}

// lossRules has a chain for each share, which a frame reaches by one lookup of its two ports.
func (m *Mesh) lossRules() string {
	const scale = 1_000_000_000
	var script strings.Builder
	fmt.Fprintln(&script, "flush map bridge air loses")
	written := map[string]bool{}
	for way, share := range m.delivery {
		group, unicast := int(share*scale), int(UnicastDelivery(share)*scale)
		chain := fmt.Sprint("pass", group)
		if !written[chain] {
			written[chain] = true
			fmt.Fprintf(&script, "add chain bridge air %[1]s; flush chain bridge air %[1]s\n", chain)
			for frames, passed := range map[string]int{groupFrames: group, unicastFrames: unicast} {
				if passed < scale {
					fmt.Fprintf(&script, "add rule bridge air %s %s numgen random mod %d >= %d drop\n", chain, frames, scale, passed)
				}
			}
		}
		for _, near := range way.from.Radios {
			if far := way.to.radioOn(near.channel); far != nil {
				fmt.Fprintf(&script, "add element bridge air loses { %q . %q : goto %s }\n", near.port(), far.port(), chain)
			}
		}
	}
	return script.String()
}

// These nftables expressions test the group bit of a frame's destination.
const (
	groupFrames   = "@ll,0,8 & 1 == 1"
	unicastFrames = "@ll,0,8 & 1 == 0"
)
