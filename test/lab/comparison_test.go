package lab

import (
	"errors"
	"fmt"
	"math"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"mcrd/internal/research/lab"
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/sim/stack"
	"mcrd/internal/research/world"
	"mcrd/test/testenv"
)

// The flows of testdata/comparison.toml.
const (
	quietUDP = iota
	quietTCP
	onsetTCP
	hotUDP
	hotTCP
	failover
	hotSpotA
	hotSpotB
)

// meshNodes is how many of the scenario's nodes run a daemon.
const meshNodes = 11

// A contender is a routing daemon, and what was measured of it. NaN is a thing that never happened.
type contender struct {
	name, command string

	run                        outcome.Run
	firstReply, outage         float64 // seconds
	idleControl, loadedControl float64 // bytes a second for each node
	resident, private          float64 // MiB
	behind                     time.Duration
}

// BenchmarkComparison prints the table of docs/measurements.md. Each daemon has a lab of its own,
// and the labs run side by side.
func BenchmarkComparison(b *testing.B) {
	testenv.Tool(b, "babeld", "batmand")
	const babeld = "babeld -w -S /run/babel-state "
	s := load(b, "testdata/comparison.toml")
	for seed := uint64(1); b.Loop(); seed++ {
		contenders := []*contender{
			// One thread, as the lab gives mcrd when it starts it by itself.
			{name: "mcrd", command: "env GOMAXPROCS=1 " + binary(b) +
				" run --protocol adaptive --interface {interface} --monitor {monitor} --state-dir /run/mcrd/state"},
			{name: "babeld", command: babeld + "{interface}"},
			{name: "babeld, 250 ms", command: babeld + "-h 0.25 {interface}"},
			{name: "batmand", command: "batmand -d 3 {interface}"}, // which keeps it in the foreground
		}
		var running sync.WaitGroup
		for _, c := range contenders {
			// /proc is the host's, so the number in it is the one to look up later.
			script := fmt.Sprintf("[ {node} -lt %d ] || exit 0; read pid _ </proc/self/stat; echo $pid >/run/pid; exec %s",
				meshNodes, c.command)
			l := start(b, s, lab.Options{Command: []string{"sh", "-c", script}, Seed: seed})
			running.Go(func() {
				if err := c.measure(l, s.World(seed).Flows); err != nil {
					b.Errorf("%s: %v", c.name, err)
				}
			})
			time.Sleep(2 * time.Second) // so that no cold start waits for the making of another lab
		}
		if running.Wait(); !b.Failed() {
			fmt.Print(table(contenders)) // a benchmark's log is cut at ten lines
		}
	}
}

// measure follows a lab from its start to its end.
func (c *contender) measure(l *lab.Lab, flows []world.Flow) (err error) {
	const (
		idleFor    = 32 * time.Second // two of babeld's update intervals
		deathAfter = 5 * time.Second
	)
	idleFrom := flows[quietUDP].Start - idleFor
	if c.firstReply, err = firstReply(l, flows[quietUDP], idleFrom); err != nil {
		return err
	}
	c.idleControl = controlRate(l, idleFrom, flows[quietUDP].Start)
	c.loadedControl = controlRate(l, flows[hotUDP].Start, flows[hotTCP].Stop)
	if err := c.weigh(l); err != nil {
		return err
	}
	time.Sleep(flows[failover].Start + deathAfter - l.Now())
	c.outage = outage(l, flows[failover].Stop)
	c.run, err = l.Wait()
	c.behind = l.Pace().Behind
	return err
}

// firstReply asks for an echo between a flow's ends ten times a second, and returns the time of the first.
func firstReply(l *lab.Lab, f world.Flow, until time.Duration) (seconds float64, err error) {
	const echoPort, spacing = 7, 100 * time.Millisecond
	var ends [2]*net.UDPConn
	for i, node := range []int{f.Src, f.Dst} {
		if err := l.Box(node).Do(func() (err error) {
			ends[i], err = net.ListenUDP("udp4", net.UDPAddrFromAddrPort(netip.AddrPortFrom(stack.Addr(node), echoPort)))
			return err
		}); err != nil {
			return 0, err
		}
		defer func() { err = errors.Join(err, ends[i].Close()) }()
	}
	asker, echo := ends[0], ends[1]
	// A write fails while there is no route, and the next question tries again.
	go func() {
		for {
			if _, err := echo.Read(make([]byte, 1)); err != nil {
				return
			}
			_, _ = echo.WriteTo([]byte{0}, asker.LocalAddr())
		}
	}()
	for l.Now() < until {
		_, _ = asker.WriteTo([]byte{0}, echo.LocalAddr())
		if err := asker.SetReadDeadline(time.Now().Add(spacing)); err != nil {
			return 0, err
		}
		if _, err := asker.Read(make([]byte, 1)); !errors.Is(err, os.ErrDeadlineExceeded) {
			return l.Now().Seconds(), err
		}
	}
	return math.NaN(), nil
}

func controlRate(l *lab.Lab, from, to time.Duration) float64 {
	time.Sleep(from - l.Now())
	before := l.ControlBytes()
	time.Sleep(to - l.Now())
	return float64(l.ControlBytes()-before) / (to - from).Seconds() / meshNodes
}

// weigh finds the memory of the largest daemon.
func (c *contender) weigh(l *lab.Lab) error {
	for node := range meshNodes {
		var pid []byte
		if err := l.Box(node).Do(func() (err error) { pid, err = os.ReadFile("/run/pid"); return err }); err != nil {
			return err
		}
		status, err := os.ReadFile("/proc/" + strings.TrimSpace(string(pid)) + "/status")
		if err != nil {
			return err
		}
		for field, most := range map[string]*float64{"VmRSS:": &c.resident, "RssAnon:": &c.private} {
			var kib float64
			_, rest, _ := strings.Cut(string(status), field)
			if _, err := fmt.Sscan(rest, &kib); err != nil {
				return fmt.Errorf("node %d: %s %w", node, field, err)
			}
			*most = max(*most, kib/1024)
		}
	}
	return nil
}

// outage kills the middle relay of the path in use, and returns the time until a packet comes by another.
func outage(l *lab.Lab, until time.Duration) (seconds float64) {
	path, _ := l.Latest(failover)
	if path == nil {
		return math.NaN()
	}
	relay := path[(len(path)-1)/2]
	died := l.Fail(relay)
	for ; l.Now() < until; time.Sleep(5 * time.Millisecond) {
		if path, at := l.Latest(failover); path != nil && !slices.Contains(path, relay) {
			return (at - died).Seconds()
		}
	}
	return math.NaN()
}

func delay(f outcome.Flow) (ms float64) {
	if f.Delivered == 0 {
		return math.NaN()
	}
	return f.DelayMs
}

func table(contenders []*contender) string {
	var out strings.Builder
	line := func(title string, cell func(*contender) string) {
		fmt.Fprintf(&out, "| %s |", title)
		for _, c := range contenders {
			fmt.Fprintf(&out, " %s |", cell(c))
		}
		out.WriteByte('\n')
	}
	row := func(title, format string, value func(*contender) float64) {
		line(title, func(c *contender) string { return strings.Replace(fmt.Sprintf(format, value(c)), "NaN", "never", 1) })
	}
	line("measure", func(c *contender) string { return c.name })
	line("---", func(*contender) string { return "---" })
	for _, phase := range []struct {
		name     string
		udp, tcp int
	}{{"Quiet", quietUDP, quietTCP}, {"Hot spot", hotUDP, hotTCP}} {
		row(phase.name+": UDP delivery, %", "%.1f", func(c *contender) float64 { return 100 * c.run.Flows[phase.udp].Delivery })
		row(phase.name+": UDP delay, ms", "%.1f", func(c *contender) float64 { return delay(c.run.Flows[phase.udp]) })
		row(phase.name+": TCP goodput, kb/s", "%.0f", func(c *contender) float64 { return c.run.Flows[phase.tcp].GoodputKbps })
		row(phase.name+": TCP delay, ms", "%.0f", func(c *contender) float64 { return delay(c.run.Flows[phase.tcp]) })
		row(phase.name+": TCP hops", "%.1f", func(c *contender) float64 { return c.run.Flows[phase.tcp].MeanHops })
	}
	row("A hot spot's first 25 s: TCP goodput, kb/s", "%.0f", func(c *contender) float64 { return c.run.Flows[onsetTCP].GoodputKbps })
	row("The hot spot's own goodput, kb/s", "%.0f", func(c *contender) float64 {
		return c.run.Flows[hotSpotA].GoodputKbps + c.run.Flows[hotSpotB].GoodputKbps
	})
	row("Cold start to first reply, s", "%.2f", func(c *contender) float64 { return c.firstReply })
	row("Outage when a relay dies, s", "%.2f", func(c *contender) float64 { return c.outage })
	row("Control when idle, B/s a node", "%.0f", func(c *contender) float64 { return c.idleControl })
	row("Control under load, B/s a node", "%.0f", func(c *contender) float64 { return c.loadedControl })
	row("Resident memory, MiB", "%.1f", func(c *contender) float64 { return c.resident })
	row("Of that, not backed by files, MiB", "%.1f", func(c *contender) float64 { return c.private })
	row("The lab was behind real time, s", "%.2f", func(c *contender) float64 { return c.behind.Seconds() })
	for _, c := range contenders {
		for i, f := range c.run.Flows[:hotSpotA] {
			fmt.Fprintf(&out, "\n%s, flow %d: lost %v; paths %v", c.name, i, f.Drops, f.Paths)
		}
	}
	return out.String() + "\n"
}
