package aodv

import (
	"math/rand/v2"
	"time"
)

// An env is what all the parts of a Node share.
type env struct {
	cfg     Config
	metrics metrics
	host    Host
	site    SiteHost // the same, or nil if it is none
	rand    *rand.Rand
	now     Time
	timers  timers
	stats   Stats
	identity
}

func (e *env) jitter() time.Duration { return time.Duration(e.rand.Int64N(int64(e.cfg.Jitter) + 1)) }

// around returns a random time from half to one and a half times the mean.
func (e *env) around(mean time.Duration) time.Duration {
	return mean/2 + time.Duration(e.rand.Int64N(int64(mean)))
}

func (e *env) tick(now Time) { e.now = max(e.now, now) }

func (e *env) probing() bool { return e.cfg.ProbeInterval > 0 }
