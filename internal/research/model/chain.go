package model

import "math"

// A chain is one sender's backoff process (the paper's figure 3) at a given τ.
// Its sums are written out, since their closed forms divide by zero at Pc = 1/2 and Pc = 1.
type chain struct {
	rate         float64 // λ
	attempt      float64 // τ
	collision    float64 // Pc
	success      float64 // Ts
	transmission float64 // Ttx
	meanSlot     float64 // the time between two steps of the backoff counter
}

// meanBackoff returns the slots that a stage waits on average.
func meanBackoff(stage int) float64 { return (math.Ldexp(minWindow, stage) - 1) / 2 }

// reach returns the probability that a packet gets to a stage.
func (s chain) reach(stage int) float64 { return math.Pow(s.collision, float64(stage)) }

// stages returns a packet's expected attempts and backoff slots in the stages up to last.
func (s chain) stages(last int) (attempts, slots float64) {
	for i := range last + 1 {
		attempts += s.reach(i)
		slots += s.reach(i) * meanBackoff(i)
	}
	return attempts, slots
}

// serviceTime is eq. 35.
func (s chain) serviceTime() float64 {
	var total, waited float64
	for i := range lastStage + 1 {
		waited += meanBackoff(i) * s.meanSlot
		spent := waited + float64(i)*collisionTime
		if i < lastStage {
			total += s.reach(i) * (1 - s.collision) * (s.success + spent)
		} else {
			total += s.reach(i) * (s.transmission + spent)
		}
	}
	attempts, _ := s.stages(lastStage)
	return total / attempts
}

// nextAttempt is the τ of eqs. 14 and 15.
func (s chain) nextAttempt() float64 {
	arrival := func(within float64) float64 { return -math.Expm1(-s.rate * within) }
	wakes := (1-s.collision)*arrival(slotTime) + s.collision*arrival(s.transmission) // eq. 31
	empties := math.Exp(-s.rate * s.serviceTime())                                   // eq. 34
	attempts, slots := s.stages(lastStage)
	return attempts / (slots + attempts + empties/wakes)
}

// delivery is eqs. 17-22, with backoff slots of the given length.
func (s chain) delivery(slot float64) float64 {
	attempts, slots := s.stages(lastStage)
	earlyAttempts, earlySlots := s.stages(lastStage - 1)
	withdrawn := s.reach(lastStage+1) / attempts

	successes := (1 - s.collision) / (s.success + slot*slots/attempts)
	withdrawals := withdrawn / (collisionTime + slot*meanBackoff(lastStage))
	collisions := (s.collision - withdrawn) / (collisionTime + slot*earlySlots/earlyAttempts)

	// Eq. 21 takes the server to be busy for a share λ/µe of the time. That cannot pass 1,
	// and without the cap a sender alone would deliver everything at any rate.
	return successes / max(successes+withdrawals+collisions, s.rate)
}
