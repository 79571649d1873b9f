package nav_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"mcrd/pkg/nav"
)

// A driver is a way to show the air on alice's monitor.
type driver struct {
	// stamp gives the TSFT of frame i of a transmission, or 0 for none.
	stamp func(t *transmission, i int) time.Duration
	// marksAMPDUs gives radiotap's A-MPDU field.
	marksAMPDUs bool
	// batch is the period of the host's stamps. If it is 0 they follow each transmission at once.
	batch time.Duration
	// hidesOwnSignal leaves the signal out of alice's frames. reportsOwn gives them TX flags and no TSFT.
	hidesOwnSignal, reportsOwn bool
	// reportsLate shows each of those reports after the frame that acknowledges it.
	reportsLate bool
	// hides is whether a transmission is not shown at all.
	hides func(*transmission) bool
}

func noStamp(*transmission, int) time.Duration       { return 0 }
func firstByte(t *transmission, _ int) time.Duration { return t.byteAt(0) }
func end(t *transmission, _ int) time.Duration       { return t.end() }
func ownByte(t *transmission, i int) time.Duration   { return t.byteAt(i) }

func ownEnd(t *transmission, i int) time.Duration {
	if i == len(t.lengths)-1 {
		return t.end()
	}
	return t.byteAt(i + 1)
}

func startIfOwn(t *transmission, _ int) time.Duration {
	if t.from == alice {
		return t.start
	}
	return t.end()
}

func lastOnly(stamp func(*transmission, int) time.Duration) func(*transmission, int) time.Duration {
	return func(t *transmission, i int) time.Duration {
		if i < len(t.lengths)-1 {
			return 0
		}
		return stamp(t, i)
	}
}

func isControl(t *transmission) bool    { return t.control != 0x88 }
func isOwnControl(t *transmission) bool { return isControl(t) && t.from == alice }

// header is the radiotap header of frame i of the transmission that has this number.
func (d driver) header(t *transmission, number, i int) []byte {
	own := t.from == alice
	report := own && d.reportsOwn
	fields := map[uint32][]byte{1 << 1: {0x10}, t.mode.present: t.mode.field}
	if stamp := d.stamp(t, i); stamp != 0 && !report {
		fields[1<<0] = le64(uint64(stamp / us))
	}
	if report {
		fields[1<<15] = le16(0)
	} else if !own || !d.hidesOwnSignal {
		fields[1<<5] = []byte{200}
	}
	if t.ampdu && d.marksAMPDUs && !report {
		fields[1<<20] = le64(uint64(number))
	}
	var present uint32
	var body []byte
	for bit := range 22 {
		if field, ok := fields[1<<bit]; ok {
			for alignment := map[int]int{15: 2, 20: 4, 21: 2}[bit]; alignment != 0 && len(body)%alignment != 0; {
				body = append(body, 0)
			}
			present, body = present|1<<bit, append(body, field...)
		}
	}
	return radiotap(le32(present), body)
}

// show decodes the air as the driver gives it, cut to the MAC header.
func (d driver) show(tb testing.TB, r *rand.Rand, air []transmission) (frames []heard) {
	air = slices.Clone(air)
	for i := len(air) - 2; i >= 0 && d.reportsLate; i-- {
		if air[i].from == alice && !isControl(&air[i]) && air[i].reserved > 0 {
			air[i], air[i+1] = air[i+1], air[i]
		}
	}
	var host time.Duration
	for number := range air {
		t := &air[number]
		if d.hides != nil && d.hides(t) {
			continue
		}
		arrival := t.end() + time.Duration(r.IntN(5))*us
		if d.batch != 0 {
			arrival = arrival.Truncate(d.batch) + d.batch
		}
		for i, length := range t.lengths {
			if host = max(host, arrival); !d.reportsOwn {
				host += us
			}
			header := d.header(t, number, i)
			mac := join([]byte{t.control, 0}, le16(uint16(t.reserved/us)), t.to[:], t.from[:])[:min(length-4, 16)]
			h := heard{host: host}
			if err := h.frame.Decode(nav.Radiotap, join(header, mac), len(header)+length); err != nil {
				tb.Fatal(err)
			}
			frames = append(frames, h)
		}
	}
	return frames
}

func observe(frames []heard) *nav.Meter {
	m := nav.NewMeter(time.Minute)
	for i := range frames {
		m.Observe(frames[i].host, &frames[i].frame)
	}
	return m
}

func within(share float64, got, want time.Duration) bool {
	return math.Abs(float64(got-want)) <= share*float64(want)
}

func randomTraffic(r *rand.Rand) traffic {
	c := traffic{
		data: randomLegacyMode(r), control: legacyMode(6 << r.IntN(3)), rts: r.IntN(2) == 0, broadcast: r.IntN(5) == 0,
		maxLength: []int{40, 400, 1500}[r.IntN(3)], maxSubframes: 1,
		exchanges: 10 + r.IntN(50), maxIdleMicros: []int{1, 500, 20_000}[r.IntN(3)],
	}
	if r.IntN(3) > 0 {
		c.data, c.maxSubframes = randomMIMOMode(r), []int{1, 4, 32, 64}[r.IntN(4)]
	}
	return c
}

func TestAirtimeIsRightUnderEveryDriver(t *testing.T) {
	const batch = 2 * ms
	for name, d := range map[string]driver{
		"radiotap's stamps":         {stamp: firstByte, batch: batch},
		"stamps at the end":         {stamp: end, batch: batch},
		"each subframe's start":     {stamp: ownByte, batch: batch},
		"each subframe's end":       {stamp: ownEnd, batch: batch},
		"the last subframe's start": {stamp: lastOnly(ownByte), batch: batch},
		"the last subframe's end":   {stamp: lastOnly(end), batch: batch},
		"ns-3":                      {stamp: startIfOwn, hidesOwnSignal: true},
		"host stamps":               {stamp: noStamp},
		"reports and host stamps":   {stamp: noStamp, reportsOwn: true},
		"reports and TSFT":          {stamp: firstByte, reportsOwn: true},
		"reports in batches":        {stamp: firstByte, reportsOwn: true, batch: batch},
		"late reports":              {stamp: firstByte, reportsOwn: true, reportsLate: true},
		"late reports in batches":   {stamp: firstByte, reportsOwn: true, reportsLate: true, batch: batch},
		"late reports, no TSFT":     {stamp: noStamp, reportsOwn: true, reportsLate: true},
		"no control frames":         {stamp: firstByte, batch: batch, hides: isControl},
		"no control frames or TSFT": {stamp: noStamp, hides: isControl},
		"no replies of its own":     {stamp: end, batch: batch, hides: isOwnControl},
	} {
		for seed := range uint64(100) {
			r := rand.New(rand.NewPCG(seed, 2))
			c := randomTraffic(r)
			c.rts = c.rts && d.hides == nil // a hidden RTS would take its time with it
			d.marksAMPDUs = seed%2 == 0
			air, want := c.layOut(r)
			frames := d.show(t, r, air)
			m := observe(frames)
			load := time.Duration(m.Load(frames[len(frames)-1].host+10*ms).Airtime * float64(time.Minute))
			if got := m.Totals().Airtime; !within(0.03, got, want) || !within(0.001, load, got) {
				t.Errorf("%s, seed %d: airtime %v and a load of %v, want %v of %+v", name, seed, got, load, want, c)
			}
		}
	}
}

// Frames that the host gets at one moment may still have had a preamble each.
func TestSeparateFramesInOneBatchAreNotMerged(t *testing.T) {
	r := rand.New(rand.NewPCG(0, 3))
	ht := randomMIMOMode(r)
	for name, c := range map[string]struct {
		traffic
		driver
	}{
		"legacy":            {traffic{data: legacyMode(54)}, driver{stamp: noStamp, hides: isControl}},
		"legacy reports":    {traffic{data: legacyMode(54)}, driver{stamp: noStamp, hides: isControl, reportsOwn: true}},
		"broadcasts":        {traffic{data: ht, broadcast: true}, driver{stamp: noStamp}},
		"each with its ACK": {traffic{data: ht}, driver{stamp: noStamp}},
		"each with a TSFT":  {traffic{data: ht}, driver{stamp: firstByte, hides: isControl}},
	} {
		c.control, c.maxLength, c.maxSubframes, c.exchanges, c.maxIdleMicros = legacyMode(24), 40, 1, 60, 1
		air, _ := c.layOut(r)
		air = slices.DeleteFunc(air, func(t transmission) bool { return (t.from == alice) == isControl(&t) })
		var want time.Duration
		for i := range air {
			if !isControl(&air[i]) {
				want += air[i].end() - air[i].start + air[i].reserved
			}
		}
		c.batch = time.Minute
		if got := observe(c.show(t, r, air)).Totals().Airtime; got != want {
			t.Errorf("%s: airtime %v, want %v", name, got, want)
		}
	}
}

func TestStrayStampsDoNotChangeTheStamping(t *testing.T) {
	r := rand.New(rand.NewPCG(0, 4))
	air, _ := traffic{data: legacyMode(6), control: legacyMode(6), maxLength: 1500, maxSubframes: 1, exchanges: 20, maxIdleMicros: 1}.layOut(r)
	frames := driver{stamp: firstByte}.show(t, r, air)
	// One exchange looks as if stamped at the end. A lone RTS and a longer frame inside its reservation follow.
	last := frames[len(frames)-1]
	add := func(after time.Duration, f nav.Frame) {
		f.TSFT, f.Preamble = last.frame.TSFT+uint64(after/us), 20*us
		frames = append(frames, heard{last.host + after, f})
	}
	add(5*ms, nav.Frame{Kind: nav.Data, Transmitter: alice, Airtime: ms, Duration: 60 * us})
	add(5*ms+60*us, nav.Frame{Kind: nav.ACK, Receiver: alice, Airtime: 44 * us})
	before := observe(frames).Totals().Airtime
	add(10*ms, nav.Frame{Kind: nav.RTS, Transmitter: alice, Airtime: 52 * us, Duration: 2 * ms})
	add(11*ms, nav.Frame{Kind: nav.Data, Transmitter: bob, Airtime: 2 * ms})
	if got := observe(frames).Totals().Airtime - before; got != 3*ms {
		t.Errorf("the last two frames add %v, want 3ms", got)
	}
}

func TestStampingIsLearntAgain(t *testing.T) {
	r := rand.New(rand.NewPCG(0, 5))
	air, want := traffic{data: legacyMode(6), control: legacyMode(6), rts: true, maxLength: 1500, maxSubframes: 1, exchanges: 1000, maxIdleMicros: 5000}.layOut(r)
	frames := slices.Concat(driver{stamp: firstByte}.show(t, r, air[:2000]), driver{stamp: end}.show(t, r, air[2000:]))
	if got := observe(frames).Totals().Airtime; !within(0.03, got, want) {
		t.Errorf("airtime %v, want %v", got, want)
	}
}

func TestAskingDoesNotSplitAnAMPDU(t *testing.T) {
	r := rand.New(rand.NewPCG(0, 6))
	air, want := traffic{data: randomMIMOMode(r), control: legacyMode(24), maxLength: 400, maxSubframes: 32, exchanges: 20, maxIdleMicros: 100}.layOut(r)
	frames, m := driver{stamp: end}.show(t, r, air), new(nav.Meter)
	allocations := testing.AllocsPerRun(1, func() {
		*m = *nav.NewMeter(0)
		for i := range frames {
			m.Observe(frames[i].host, &frames[i].frame)
			m.Load(frames[i].host)
			m.Totals()
		}
	})
	if got := m.Totals().Airtime; got != want || allocations > 1 {
		t.Errorf("airtime %v with %v allocations, want %v", got, allocations, want)
	}
}
