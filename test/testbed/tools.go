package testbed

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"mcrd/test/testenv"
)

// Ping sends one echo request and returns the round-trip time. An error holds ping's output.
func (n *Node) Ping(to netip.Addr) (time.Duration, error) {
	n.t.Helper()
	testenv.Tool(n.t, "ping")
	// A search that finds nothing takes longer than anything else here.
	wait := fmt.Sprint((2 * Patience).Seconds())
	cmd := n.NS.Command("ping", "-n", "-c", "1", "-W", wait, to.String())
	cmd.Env = append(cmd.Environ(), "LC_ALL=C")
	out, err := cmd.CombinedOutput()
	if err != nil {
		return 0, fmt.Errorf("ping from %s: %w\n%s", n.Name, err, out)
	}
	_, after, _ := strings.Cut(string(out), "time=")
	milliseconds, _, _ := strings.Cut(after, " ")
	return time.ParseDuration(milliseconds + "ms")
}

// MustPing requires that one echo request is answered, and returns the round-trip time.
func (n *Node) MustPing(to *Node) time.Duration {
	n.t.Helper()
	rtt, err := n.Ping(to.Addr())
	testenv.Must(n.t, err)
	return rtt
}

// Iperf runs an iperf3 test with the given client flags, and returns the bits a second received.
func (n *Node) Iperf(to *Node, flags ...string) float64 {
	n.t.Helper()
	testenv.Tool(n.t, "iperf3", "ss")
	server := to.NS.Command("iperf3", "--server", "--one-off")
	testenv.Must(n.t, server.Start())
	Eventually(n.t, func() error {
		if to.Run("ss --no-header --listening --tcp sport = :5201") == "" {
			return errors.New("iperf3 is not listening")
		}
		return nil
	})

	// With --json, iperf3 reports an error in its output and may still exit with status 0.
	var report struct {
		Error string `json:"error"`
		End   struct {
			Received struct {
				BitsPerSecond float64 `json:"bits_per_second"`
			} `json:"sum_received"`
		} `json:"end"`
	}
	args := []string{"--json", "--connect-timeout", fmt.Sprint(Patience.Milliseconds()), "--client", to.Addr().String()}
	testenv.Must(n.t, json.Unmarshal([]byte(n.NS.Run(n.t, "iperf3", append(args, flags...)...)), &report))
	if report.Error != "" {
		n.t.Fatalf("iperf3 from %s to %s: %s", n.Name, to.Name, report.Error)
	}
	testenv.Must(n.t, server.Wait())
	return report.End.Received.BitsPerSecond
}
