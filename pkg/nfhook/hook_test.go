package nfhook_test

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"maps"
	"math"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"mcrd/pkg/nfhook"
)

func TestFlowsAreDataPacketsOnly(t *testing.T) {
	r := newRelay(t)
	r.open()
	for _, v := range versions() {
		pass(r.socket(r.a, v.a, 654), r.socket(r.c, v.c, 654), notECT) // after ARP and ND
		loop := r.socket(r.NS, v.relay, dataPort+1)
		pass(loop, loop, notECT)
	}
	r.socket(r.a, versions()[0].a, dataPort+1).send(netip.MustParseAddrPort("255.255.255.255:9"), notECT, nil)
	if got := r.flows(); len(got) > 0 {
		t.Errorf("recorded %v", got)
	}

	var want []string
	for _, v := range versions() {
		from, to := r.ends(v)
		local := r.socket(r.NS, v.relay, dataPort)
		pass(from, to, notECT)
		pass(from, local, notECT)
		pass(local, to, notECT)
		want = append(want, flow(v.a, v.c), flow(v.a, v.relay), flow(v.relay, v.c))
	}
	slices.Sort(want)
	if got := slices.Sorted(maps.Keys(r.flows())); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestFlowsAgeAndExpire(t *testing.T) {
	const pause, tick = 300 * time.Millisecond, 20 * time.Millisecond
	r := newRelay(t)
	r.open()
	v := versions()[0]
	from, to := r.ends(v)
	for range 2 { // the second packet must start the age anew
		start := time.Now()
		pass(from, to, notECT)
		time.Sleep(pause)
		if age := r.flows()[flow(v.a, v.c)]; age < pause-tick || age > time.Since(start)+tick {
			t.Errorf("age is %v after %v", age, time.Since(start))
		}
	}
	time.Sleep(nfhook.FlowLifetime - pause + tick)
	if got := r.flows(); len(got) > 0 {
		t.Errorf("still there: %v", got)
	}
}

func TestFlowsAreBoundedAndTheRestPass(t *testing.T) {
	r := newRelay(t)
	r.Run(t, "ip", "route", "add", "172.16.0.0/16", "via", versions()[0].c.String())
	r.open()
	r.Do(func() { r.check(r.hook.KeepFlows(time.Hour)) }) // none expires, however slow the machine
	from, to := r.ends(versions()[0])
	pass(from, r.socket(r.NS, versions()[0].relay, dataPort), notECT)
	for i := range nfhook.MaxFlows + 500 {
		from.send(netip.AddrPortFrom(netip.AddrFrom4([4]byte{172, 16, byte(i >> 8), byte(i)}), 9), notECT, nil)
	}
	pass(from, to, notECT)
	flows := r.flows()
	if _, recorded := flows[flow(from.addr.Addr(), to.addr.Addr())]; recorded || len(flows) != nfhook.MaxFlows {
		t.Errorf("%d flows, want %d; the one past the limit is among them: %t", len(flows), nfhook.MaxFlows, recorded)
	}
}

func TestMarksOnlyCapablePacketsWhileARateIsSet(t *testing.T) {
	const dscp = 0xb8
	r := newRelay(t)
	r.open()
	for _, v := range versions() {
		from, to := r.ends(v)
		expect := func(when string, from, to socket, sent, want int, queued uint64) {
			before := r.hook.Stats().Queued
			if got := pass(from, to, dscp|sent); got != dscp|want || r.hook.Stats().Queued-before != queued {
				t.Errorf("%v, %s: ECN %d arrives as %#x, with %d queued", v.a, when, sent, got, r.hook.Stats().Queued-before)
			}
		}
		expect("before", from, to, ect0, ect0, 0)
		r.setRate(right, 1)
		expect("congested", from, to, notECT, notECT, 0)
		expect("congested", from, to, ect0, ce, 1)
		expect("congested", from, to, ect1, ce, 1)
		expect("congested", from, to, ce, ce, 1)
		expect("on the other interface", to, from, ect0, ect0, 0)
		r.setRate(left, 1)
		r.setRate(right, 0)
		expect("after", from, to, ect0, ect0, 0)
		expect("with the other interface congested", to, from, ect0, ce, 1)
		r.setRate(left, 0)
	}
	if got, want := r.hook.Stats(), (nfhook.Stats{Queued: 8, Marked: 6}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestMarksOwnPacketsOnlyIfAsked(t *testing.T) {
	for name, want := range map[string]int{"asked": ce, "not asked": ect0} {
		t.Run(name, func(t *testing.T) {
			r, opts := newRelay(t), options()
			opts.MarkOwn = want == ce
			r.openWith(opts)
			r.setRate(right, 1)
			for _, v := range versions() {
				from, to := r.ends(v)
				if own, relayed := pass(r.socket(r.NS, v.relay, 0), to, ect0), pass(from, to, ect0); own != want || relayed != ce {
					t.Errorf("%v: own packets arrive with ECN %d and relayed ones with %d, want %d and %d", v.relay, own, relayed, want, ce)
				}
			}
		})
	}
}

// Aggregates reach the relay whole and without checksums. What comes back from the queue has
// lost the right to go unchecked, so the receiving kernel verifies every segment.
func TestMarksAShareOfSegmentsInOrder(t *testing.T) {
	const rounds, segments, size, rate = 50, 20, 1001, 0.3
	r := newRelay(t)
	r.open()
	r.setRate(right, rate)
	var aggregate []byte
	for i := range byte(segments) {
		aggregate = append(aggregate, bytes.Repeat([]byte{i}, size)...)
	}
	for _, v := range versions() {
		from, to := r.ends(v)
		pass(from, to, notECT)
		from.set(unix.IPPROTO_UDP, unix.UDP_SEGMENT, size)
		before, marked := r.hook.Stats(), uint64(0)
		for range rounds {
			from.send(to.addr, ect0, aggregate)
			for want := range slices.Chunk(aggregate, size) {
				tos, got := to.receive()
				if !bytes.Equal(got, want) {
					t.Fatalf("got segment %d, want %d", got[0], want[0])
				}
				if tos == ce {
					marked++
				}
			}
		}
		after := r.hook.Stats()
		if after.Queued-before.Queued != rounds*segments || after.Marked-before.Marked != marked {
			t.Errorf("%d arrived marked, but the counters went from %+v to %+v", marked, before, after)
		}
		// The margin is seven standard deviations.
		if share := float64(marked) / (rounds * segments); math.Abs(share-rate) > 0.1 {
			t.Errorf("marked %.2f, want %.2f", share, rate)
		}
	}
}

func TestRebuildsAfterAFlush(t *testing.T) {
	for _, command := range []string{"flush ruleset", "flush table inet mcrd", "flush chain inet mcrd congestion"} {
		t.Run(command, func(t *testing.T) {
			r := newRelay(t)
			r.open()
			r.setRate(right, 1)
			v := versions()[0]
			from, to := r.ends(v)
			r.Run(t, "nft", command)
			if pass(from, to, ect0) != ect0 {
				t.Fatal("the flush had no effect")
			}
			// Twice the interval of the check, so that a sound table is checked too.
			for range 12 {
				time.Sleep(100 * time.Millisecond)
				r.flows()
			}
			tos := pass(from, to, ect0)
			if _, seen := r.flows()[flow(v.a, v.c)]; tos != ce || !seen || r.hook.Stats().Rebuilds != 1 {
				t.Errorf("ECN %d, flow seen %t, %+v", tos, seen, r.hook.Stats())
			}
		})
	}
}

func TestSharesTheRulesetAndLeavesNothing(t *testing.T) {
	r := newRelay(t)
	r.Run(t, "nft", "add table inet other; add chain inet other late { type filter hook forward priority 500; };",
		"add rule inet other late udp dport 9 drop")
	before := r.Run(t, "nft", "list ruleset")
	r.open()
	r.setRate(right, 1)
	t.Log(r.Run(t, "nft", "list table inet mcrd"))

	v := versions()[0]
	from, to := r.ends(v)
	barred := r.socket(r.c, v.c, 9)
	from.send(barred.addr, ect0, nil)
	pass(from, to, ect0)
	r.check(barred.SetReadDeadline(time.Now().Add(50 * time.Millisecond)))
	if _, err := barred.Read(make([]byte, 1)); err == nil {
		t.Error("a queued packet escaped the firewall")
	}

	r.Do(func() {
		if _, err := nfhook.Open(options()); !strings.Contains(fmt.Sprint(err), "no other mcrd") {
			t.Errorf("second Open: %v", err)
		}
		for _, rate := range []float64{-0.1, 1.1, math.NaN()} {
			if r.hook.SetMarkRate(right, rate) == nil {
				t.Errorf("accepted rate %v", rate)
			}
		}
	})
	if pass(from, to, ect0) != ce {
		t.Error("a refused call stopped the marking")
	}
	r.Do(func() { r.check(r.hook.Close()) })
	if after := r.Run(t, "nft", "list ruleset"); after != before {
		t.Errorf("ruleset after Close:\n%s", after)
	}
}

func TestPacketsPassWithoutTheReader(t *testing.T) {
	const role = "MCRD_TEST_VICTIM"
	if os.Getenv(role) != "" {
		r := &relay{t: t}
		hook, err := nfhook.Open(options())
		r.check(err)
		r.check(hook.SetMarkRate(right, 1))
		fmt.Println("ready")
		_, err = io.Copy(io.Discard, os.Stdin)
		r.check(err)
		return
	}
	r := newRelay(t)
	self, err := os.Executable()
	r.check(err)
	victim := r.Command(self, "-test.run=^TestPacketsPassWithoutTheReader$")
	victim.Env = append(os.Environ(), role+"=1")
	_, err = victim.StdinPipe()
	r.check(err)
	out, err := victim.StdoutPipe()
	r.check(err)
	r.check(victim.Start())
	if line, err := bufio.NewReader(out).ReadString('\n'); line != "ready\n" {
		t.Fatalf("the child said %q, %v", line, err)
	}
	v := versions()[0]
	from, to := r.ends(v)
	if pass(from, to, ect0) != ce {
		t.Fatal("not marking")
	}

	r.check(victim.Process.Signal(unix.SIGSTOP))
	r.check(unix.Waitid(unix.P_PID, victim.Process.Pid, &unix.Siginfo{}, unix.WSTOPPED, nil))
	sink := r.socket(r.c, v.c, 9)
	for range 1100 {
		from.send(sink.addr, ect0, nil)
	}
	if got := pass(from, to, ect0); got != ect0 {
		t.Errorf("past a full queue: ECN %d", got)
	}

	r.check(victim.Process.Kill())
	if victim.Wait() == nil {
		t.Fatal("the child survived")
	}
	if got := pass(from, to, ect0); got != ect0 {
		t.Errorf("with the reader dead: ECN %d", got)
	}

	r.open()
	if pass(from, to, ect0); r.hook.Stats().Queued > 0 {
		t.Error("the dead process's queue rule is still there")
	}
}
