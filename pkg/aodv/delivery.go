package aodv

import (
	"cmp"
	"math"
	"net/netip"
)

const (
	// deliveryMemory is about how many of a neighbour's broadcasts an estimate looks back over.
	deliveryMemory = 48
	// leastDelivery is the estimate for a link on which nothing has arrived.
	leastDelivery = 0.02
	// priorBroadcasts is how many broadcasts count as heard from a neighbour that comes without greetings.
	priorBroadcasts = 8
	// linkTries is how often 802.11 sends a unicast before it gives up.
	linkTries = 7
	// lostPacketAttempts is what a packet costs that is lost in spite of them.
	lostPacketAttempts = 64
	// unlikely is the chance below which a run of losses is not put down to a link's usual loss.
	unlikely = 1e-4
	// longestRun bounds the losses in a row that are ever put down to it.
	longestRun = 32
	// overtaken is how many broadcasts a later message may arrive ahead of.
	overtaken = 8
)

// A share is a delivery ratio on the wire, in 255ths. It is 0 if unknown.
type share uint8

func (s share) ratio() float64 { return float64(s) / math.MaxUint8 }

// A delivery estimates the share of frames that a link delivers in each direction, as ETX does
// (De Couto et al.). It counts the broadcasts that searches bring, and so needs none of its own.
// The zero value takes the link for perfect.
type delivery struct {
	heard, sent float64 // of the neighbour's broadcasts, the older ones faded
	latest      uint8   // the number of the last of them
	counting    bool    // latest is known
	reported    float64 // by the neighbour, of this node's broadcasts; 0 if it never has
}

// in is the share that arrives from the neighbour.
func (d *delivery) in() float64 {
	if d.sent == 0 {
		return cmp.Or(d.reported, 1)
	}
	return min(max(d.heard/d.sent, leastDelivery), 1)
}

// out is the share that arrives at the neighbour. Until that has reported, the link counts as symmetric.
func (d *delivery) out() float64 { return cmp.Or(d.reported, d.in()) }

// etx is the expected number of transmissions until a frame is acknowledged.
func (d *delivery) etx() float64 { return 1 / (d.in() * d.out()) }

// attempts adds to the ETX what it leaves out: that the radio gives up. Without that, a link
// which loses half of the packets would rank with ten that lose none.
func (d *delivery) attempts() float64 { return d.etx() + lostPacketAttempts*d.exchangeLoss() }

func (d *delivery) report() share {
	if d.sent == 0 {
		return 0
	}
	return share(math.Round(d.in() * math.MaxUint8))
}

// count notes how many of the neighbour's broadcasts a stamp shows to have arrived and been lost. audible
// bounds the greetings that could have been heard, and collisions is the share that the link is not to blame for.
func (d *delivery) count(s stamp, audible int, collisions float64) {
	arrived := 0
	if s.form == onBroadcast {
		arrived = 1
	}
	lost := min(max(int(s.greetings)-arrived, 0), audible)
	switch {
	case d.counting && d.latest-s.broadcasts < overtaken:
		d.heard += float64(arrived) // it has been counted as lost
		return
	case d.counting:
		// A gap that the link's loss cannot explain is an absence or a restart.
		lost = min(int(s.broadcasts-d.latest)-arrived, max(lost, likelyRun(1-d.in())+1))
	case s.greetings == 0:
		d.heard, d.sent = priorBroadcasts, priorBroadcasts
	}
	d.latest, d.counting = s.broadcasts, true
	d.heard, d.sent = d.heard+float64(arrived), d.sent+float64(lost+arrived)*(1-collisions)
	if d.sent > deliveryMemory {
		d.heard, d.sent = min(d.heard/d.sent, 1)*deliveryMemory, deliveryMemory
	}
}

// unicastLoss is the chance that every try of a unicast fails, if each arrives with the given share.
func unicastLoss(ratio float64) float64 { return math.Pow(1-ratio, linkTries) }

// exchangeLoss is the chance that a unicast or its answer is lost.
func (d *delivery) exchangeLoss() float64 {
	return 1 - (1-unicastLoss(d.in()))*(1-unicastLoss(d.out()))
}

// frameLoss is the chance that the radio gives a frame up, which it does too if only the ACKs are lost.
func (d *delivery) frameLoss() float64 { return unicastLoss(1 / d.etx()) }

// likelyRun is the most losses in a row that are to be expected, if each has the given chance.
func likelyRun(loss float64) (run int) {
	for chance := loss; chance >= unlikely && run < longestRun; chance *= loss {
		run++
	}
	return run
}

// expectedLoss is the break detector that allows a link the run of losses that its delivery explains.
type expectedLoss struct{ link }

func newExpectedLoss(l link) breakDetector { return expectedLoss{l} }

func (expectedLoss) acked() {}

func (d expectedLoss) lost(netip.Addr) bool {
	return d.losses.run > likelyRun(d.delivery.frameLoss()) || d.crowded(d.neighbour)
}
