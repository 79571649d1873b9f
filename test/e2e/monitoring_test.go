package e2e

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

// scrape fetches the metrics at an address, from a node's namespace.
func scrape(t *testing.T, from *testbed.Node, address string) string {
	t.Helper()
	var conn net.Conn
	var err error
	from.NS.Do(func() { conn, err = net.DialTimeout("tcp", address, testbed.Patience) })
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	fmt.Fprintf(conn, "GET /metrics HTTP/1.1\r\nHost: %s\r\n\r\n", address)
	resp, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	page, err := io.ReadAll(resp.Body)
	if err != nil || resp.StatusCode != http.StatusOK {
		t.Fatalf("%s: %s, %v", resp.Status, page, err)
	}
	return string(page)
}

func TestPromtoolAcceptsMetricsScrapedAcrossTheMesh(t *testing.T) {
	t.Parallel()
	testenv.Tool(t, "promtool")
	mesh := testbed.New(t, "a-b-c")
	a, b, c := mesh.Node("a"), mesh.Node("b"), mesh.Node("c")
	a.Start()
	b.Start()
	c.Start("--metrics", ":9654", "--state-dir", os.DevNull, "--uplink", "wan") // so that it lacks something
	c.Monitor().Congest(0.6)
	c.Daemon.AwaitBusy(0.6)
	if listening := a.Run("ss -Hltn"); strings.TrimSpace(listening) != "" {
		t.Errorf("without --metrics, a listens at %s", listening)
	}

	page := scrape(t, a, "10.9.0.3:9654")
	lint := exec.CommandContext(t.Context(), "promtool", "check", "metrics")
	lint.Stdin = strings.NewReader(page)
	if out, err := lint.CombinedOutput(); err != nil {
		t.Errorf("promtool: %v\n%s", err, out)
	}
	rules, err := os.ReadFile("../../deploy/mcrd.rules.yml")
	if err != nil {
		t.Fatal(err)
	}
	patterns := []string{
		`mcrd_channel_busy_ratio{interface="wlan0"} 0\.[4-7]`,
		`mcrd_neighbour_routes{interface="wlan0",neighbour="10.9.0.2"} [12]`,
		`mcrd_messages_total{direction="received",type="requests"} [1-9]`,
		`mcrd_longest_route_hops 2`,
		`mcrd_greetings_total [1-9]`,
		`mcrd_retransmissions_total \d`,
		`mcrd_rechecks_total \d`,
	}
	for _, name := range regexp.MustCompile(`mcrd_\w+`).FindAllString(string(rules), -1) {
		patterns = append(patterns, name+"[ {]") // a rule on a metric that does not exist never fires
	}
	for _, pattern := range patterns {
		if !regexp.MustCompile("(?m)^" + pattern).MatchString(page) {
			t.Errorf("no line matches %s in:\n%s", pattern, page)
		}
	}
}

func TestMetricsMayBeAtAnAddressThatComesLater(t *testing.T) {
	t.Parallel()
	a := testbed.New(t, "a").Node("a")
	a.Run("ip link del wlan0")
	a.Start("--metrics", "10.9.0.1:9654")
	a.Radios[0].Plug()
	testbed.Eventually(t, func() error {
		if page := scrape(t, a, "10.9.0.1:9654"); !strings.Contains(page, "\nmcrd_routing 1\n") {
			return fmt.Errorf("a is not routing:\n%s", page)
		}
		return nil
	})
}

func TestNetJSONShowsThePathInUse(t *testing.T) {
	t.Parallel()
	mesh := testbed.New(t, "a-b-c-d")
	mesh.Start()
	a := mesh.Node("a")
	a.StreamTo(mesh.Node("d"), testbed.NotECT).Await(5)

	var got struct {
		Routes []struct{ Destination, Next, Device string }
		Links  []struct{ Source, Target string }
	}
	for _, object := range []string{"routes", "graph"} {
		if err := json.Unmarshal([]byte(a.Daemon.StatusText("--netjson", object)), &got); err != nil {
			t.Fatal(err)
		}
	}
	if routes := fmt.Sprint(got.Routes); !strings.Contains(routes, "{10.9.0.4/32 10.9.0.2 wlan0}") {
		t.Errorf("the routes are %s", routes)
	}
	if links := fmt.Sprint(got.Links); links != "[{10.9.0.1 10.9.0.2} {10.9.0.2 10.9.0.3} {10.9.0.3 10.9.0.4}]" {
		t.Errorf("the links are %s", links)
	}
}

func TestWatchOutlastsARestart(t *testing.T) {
	t.Parallel()
	a := testbed.New(t, "a").Node("a")
	a.Start("--protocol", "aodv")
	watch := a.McrdCommand("status", "--socket", a.File("sock"), "--watch", "--interval", "100ms", "--json")
	out, err := watch.StdoutPipe()
	watch.Stderr = watch.Stdout
	if err != nil || watch.Start() != nil {
		t.Fatal("cannot start the watch", err)
	}
	defer time.AfterFunc(testbed.Patience, func() { _ = watch.Process.Kill() }).Stop()
	lines := bufio.NewScanner(out)
	await := func(want string) {
		for !strings.Contains(lines.Text(), want) {
			if !lines.Scan() {
				t.Fatalf("the watch ended without printing %s", want)
			}
		}
	}
	await(`{"protocol":"aodv"`)
	a.Daemon.Stop()
	await("no daemon is listening")
	a.Start("--protocol", "mcr")
	await(`{"protocol":"mcr"`)
	if err := watch.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	if err := watch.Wait(); err != nil {
		t.Errorf("after Ctrl-C: %v", err)
	}
}
