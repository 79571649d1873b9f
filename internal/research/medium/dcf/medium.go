package dcf

import (
	"math/rand/v2"

	"mcrd/internal/linkstate"
	"mcrd/internal/research/medium/event"
	"mcrd/internal/research/medium/motion"
)

// The purposes of random streams. The high bits keep them apart from a caller's streams
// of the same seed.
const (
	backoffStream uint64 = 0xdcf1 << 48
	channelStream uint64 = 0xdcf2 << 48
)

// A Medium is one channel and the stations on it. P is the type of the packets they carry.
type Medium[P any] struct {
	channel
	stations []Station[P]
	// monitors is nil until any station is watched. They lie apart from the stations
	// because every frame visits many.
	monitors    []monitor[P]
	surveyed    []linkstate.Survey // by station; nil without Survey
	overhearing bool               // some station has an Overheard handler
	capture     Capture            // lent to taps
}

// New returns a medium with a station on each track. All are switched on.
func New[P any](q *event.Queue, cfg Config, tracks []motion.Track, seed uint64) (*Medium[P], error) {
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	c := newChannel(q, cfg, len(tracks), seed)
	faintest := c.senses
	if cfg.Fading != NoFading {
		faintest /= maxFade
	}
	c.layout = newLayout(tracks, cfg, c.hears, faintest)
	return newMedium[P](c, seed), nil
}

func newMedium[P any](c channel, seed uint64) *Medium[P] {
	m, q := &Medium[P]{channel: c, stations: make([]Station[P], len(c.radios))}, c.events
	for i := range m.stations {
		s := &m.stations[i]
		s.medium, s.id, s.radio = m, i, &m.radios[i]
		s.queue = s.newQueue()
		s.rng = stream(seed, backoffStream|uint64(i))
		s.access.Init(q, s.backoffEnded)
		s.proceed.Init(q, s.sendData)
		s.timeout.Init(q, s.unanswered)
		s.reply.Init(q, s.sendReply)
		s.finish.Init(q, s.frameEnded)
	}
	return m
}

// stream scrambles the purpose, because PCG states that differ in few bits start alike.
func stream(seed, purpose uint64) *rand.Rand {
	mix := rand.NewPCG(purpose, seed)
	return rand.New(rand.NewPCG(mix.Uint64(), mix.Uint64()))
}

// Station returns the station of the track, or the node of the map, with the same index.
func (m *Medium[P]) Station(id int) *Station[P] { return &m.stations[id] }
