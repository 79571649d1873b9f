package model

import (
	"fmt"
	"math"
)

// The DSSS system of Table I. Sizes are in bits and times in seconds.
const (
	phyHeader = 128
	macHeader = 272
	rtsBits   = 160 + phyHeader
	ctsBits   = 112 + phyHeader
	ackBits   = 112 + phyHeader
	bitRate   = 1e6

	slotTime    = 20e-6
	propagation = 1e-6
	sifs        = 10e-6
	difs        = 50e-6

	minWindow = 32
	lastStage = 5

	collisionTime = rtsBits/bitRate + difs + propagation // eq. 33
)

// PaperPayload is the bytes in a packet in Table I.
const PaperPayload = 1024

// The limits of a [Cell]. No access point serves more stations, and no frame holds more bytes.
const (
	maxNeighbours = 2007
	maxPayload    = 2304
	minRate       = 1e-6
	maxRate       = 1e6
)

// A Cell is a set of senders that all hear each other.
type Cell struct {
	// Neighbours is α. By eq. 16 a sender can collide with α-1 others, so it counts that sender.
	Neighbours int
	// Rate is λ, each sender's packets per second.
	Rate float64
	// Payload is the bytes in a packet.
	Payload int
}

// check reports a value for which the model has no meaning.
func (c Cell) check() error {
	switch {
	case c.Neighbours < 1 || c.Neighbours > maxNeighbours:
		return fmt.Errorf("neighbours must be from 1 (a sender alone) to %d, not %d", maxNeighbours, c.Neighbours)
	case !(c.Rate >= minRate && c.Rate <= maxRate):
		return fmt.Errorf("rate must be from %.6f to %.0f packets per second, not %g", minRate, maxRate, c.Rate)
	case c.Payload < 1 || c.Payload > maxPayload:
		return fmt.Errorf("payload must be from 1 to %d bytes, not %d", maxPayload, c.Payload)
	}
	return nil
}

// A Solution is a cell's steady state. Times are in seconds.
type Solution struct {
	// SuccessTime is Ts, the length of one exchange from RTS to ACK (eq. 32).
	SuccessTime float64 `json:"success_time_s"`
	// ServiceTime is Tsv, which adds backoff and collisions (eq. 35).
	ServiceTime float64 `json:"service_time_s"`
	// Capacity is 1/Tsv, in packets per second.
	Capacity float64 `json:"capacity_pps"`
	// Attempt is τ, the probability that a sender transmits in a slot (eq. 15).
	Attempt float64 `json:"attempt_probability"`
	// Collision is Pc, the probability that an attempt collides (eq. 16).
	Collision float64 `json:"collision_probability"`
	// Delivery is R (eq. 22), where a backoff slot in eqs. 18-20 lasts as long as it does in
	// eq. 35: it includes the time for which others' frames freeze the counter.
	Delivery float64 `json:"delivery_ratio"`
	// PlainSlotDelivery is R by the text's other reading, in which that slot is 20 µs.
	PlainSlotDelivery float64 `json:"plain_slot_delivery_ratio"`
}

// Solve finds the steady state of a cell.
func Solve(c Cell) (Solution, error) {
	if err := c.check(); err != nil {
		return Solution{}, err
	}
	s := c.at(c.fixedPoint())
	service := s.serviceTime()
	return Solution{
		SuccessTime: s.success, ServiceTime: service, Capacity: 1 / service,
		Attempt: s.attempt, Collision: s.collision,
		Delivery: s.delivery(s.meanSlot), PlainSlotDelivery: s.delivery(slotTime),
	}, nil
}

// fixedPoint returns the τ that eqs. 14-16 give back unchanged. Near saturation there can be
// several, and the least is the one that a cell reaches from idle, so the search walks up to it.
func (c Cell) fixedPoint() float64 {
	const step, halvings = 1.02, 60
	below := func(attempt float64) bool { return c.at(attempt).nextAttempt() > attempt }

	// Both loops end: no sender attempts more often than 2/(minWindow+1).
	low, high := 0.0, c.at(0).nextAttempt()
	for below(high) {
		low, high = high, high*step
	}
	for range halvings {
		if mid := (low + high) / 2; below(mid) {
			low = mid
		} else {
			high = mid
		}
	}
	return high
}

// at returns what follows from each sender's attempting in a slot with the given probability.
func (c Cell) at(attempt float64) chain {
	bits := float64(rtsBits + ctsBits + phyHeader + macHeader + 8*c.Payload + ackBits)
	s := chain{
		rate:      c.Rate,
		attempt:   attempt,
		collision: -math.Expm1(float64(c.Neighbours-1) * math.Log1p(-attempt)),
		success:   bits/bitRate + 3*sifs + difs + 4*propagation,
	}
	s.transmission = (1-s.collision)*s.success + s.collision*collisionTime
	s.meanSlot = (1-s.collision)*slotTime + s.collision*s.transmission
	return s
}
