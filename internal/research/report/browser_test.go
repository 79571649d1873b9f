package report

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/topology"
	"mcrd/test/testenv"
)

// A browser is headless Chromium, with a record of all that its page should not do.
type browser struct {
	ctx context.Context

	mu       sync.Mutex
	requests []string
	console  []string
}

func startBrowser(t *testing.T) *browser {
	testenv.Tool(t, "chromium")
	ctx, cancel := context.WithTimeout(context.WithoutCancel(t.Context()), 4*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath("chromium"),
		chromedp.NoSandbox, // the tests run as root, where the sandbox does not start
		chromedp.DisableGPU,
		chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"),
	)...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	b := &browser{ctx: ctx}
	if err := chromedp.Listen(ctx, b.record); err != nil {
		t.Fatal(err)
	}
	return b
}

func (b *browser) record(event any) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch e := event.(type) {
	case *network.EventRequestWillBeSent:
		b.requests = append(b.requests, e.Request.URL)
	case *runtime.EventExceptionThrown:
		b.console = append(b.console, e.ExceptionDetails.Exception.Description)
	case *runtime.EventConsoleAPICalled:
		b.console = append(b.console, fmt.Sprint("console.", e.Type))
	case *log.EventEntryAdded: // a fetch that the page's policy refused shows here
		b.console = append(b.console, e.Entry.Text)
	}
}

// open shows the report. The test fails if the page then logs or asks for anything.
func (b *browser) open(t *testing.T, results outcome.Results) {
	path := filepath.Join(t.TempDir(), "report.html")
	if err := os.WriteFile(path, []byte(render(t, HTML, results)), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		if len(b.console) > 0 || !slices.Equal(b.requests, []string{"file://" + path}) {
			t.Errorf("the page logged %q and asked for %q", b.console, b.requests)
		}
		b.console, b.requests = nil, nil
	})
	b.do(t, chromedp.EmulateViewport(1200, 800), chromedp.Navigate("file://"+path))
}

func (b *browser) do(t *testing.T, steps ...chromedp.Action[chromedp.Void]) {
	t.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		t.Fatal(err)
	}
}

func (b *browser) text(t *testing.T, expression string) string {
	t.Helper()
	text, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("String("+expression+")"))
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func (b *browser) expect(t *testing.T, expression, want string) {
	t.Helper()
	if got := b.text(t, expression); got != want {
		t.Errorf("%s\n got %q\nwant %q", expression, got, want)
	}
}

func (b *browser) await(t *testing.T, condition string) {
	t.Helper()
	b.do(t, chromedp.Poll[chromedp.Void](condition, chromedp.WithPollingTimeout(time.Minute)))
}

func (b *browser) press(t *testing.T, selector, key string) {
	t.Helper()
	b.text(t, fmt.Sprintf("document.querySelector(%q).focus()", selector))
	b.do(t, chromedp.KeyEvent(key))
}

// each is the script for a property of every element that matches.
func each(selector, property string) string {
	return fmt.Sprintf("[...document.querySelectorAll(%q)].map(e => e.%s).join('|')", selector, property)
}

func firstChart(section string) string {
	return fmt.Sprintf("Chart.getChart(document.querySelector('%s canvas')).data", section)
}

func TestPageInChromium(t *testing.T) {
	b := startBrowser(t)
	clock, routes := each("#clock", "textContent"), each("#maps .route", "textContent")

	t.Run("the slider and choosers change the map", func(t *testing.T) {
		b.open(t, madeUp([]string{"aodv", "mcr"}))
		b.expect(t, each("#maps figcaption :first-child", "textContent"), "aodv|mcr")
		b.press(t, "#protocol", kb.End)
		b.expect(t, each("#maps figcaption :first-child", "textContent"), "mcr")

		colours := each("#maps .node", "getAttribute('fill')")
		b.press(t, "#time", kb.Home)
		b.expect(t, clock, "1 s")
		b.expect(t, routes, "4 → 5 → 6 → 7|1 → 2")
		b.expect(t, each("#maps .cross", "parentNode.textContent"), "")
		before := b.text(t, colours)
		b.press(t, "#time", kb.ArrowRight)
		if b.text(t, colours) == before {
			t.Error("the nodes kept their colours as their loads changed")
		}
		b.press(t, "#time", kb.End)
		b.expect(t, routes, "4 → 8 → 9 → 10 → 11 → 7|1 → 2")
		b.expect(t, each("#maps .cross", "parentNode.textContent"), "node 5: down")
		b.press(t, "#flow", kb.End)
		b.expect(t, routes, "1 → 2")
	})

	t.Run("play runs to the end and stops", func(t *testing.T) {
		b.open(t, madeUp([]string{"aodv"}))
		b.press(t, "#time", kb.End+kb.ArrowLeft+kb.ArrowLeft)
		b.expect(t, clock, "18 s")
		b.press(t, "#play", kb.Enter)
		b.await(t, clock+" === '20 s' && "+each("#play", "textContent")+" === 'Play'")
	})

	t.Run("the charts show the summary at the chosen point", func(t *testing.T) {
		results := madeUp([]string{"aodv", "mcr"}, sweep("traffic.rate", "10", "5", "20")...)
		b.open(t, results)
		b.expect(t, firstChart("#sweep")+".datasets[1].data.map(p => p.x)", "5,10,20")
		b.press(t, "#point select", kb.End)
		want := summarise(results.Runs)[5].Figures["delivery"]
		b.expect(t, "(p => [p.xMin, p.x, p.xMax].map(x => x.toFixed(3)))("+firstChart("#compare")+".datasets[0].data[1])",
			fmt.Sprintf("%.3f,%.3f,%.3f", 100*want.Low(), 100*want.Mean, 100*want.High()))
	})

	t.Run("labels stay text, and fit a phone", func(t *testing.T) {
		label := `</script></title><!--<script>console.error(1)</script><img src=x onerror=console.error(2)>{{data}}"'&amp;` +
			strings.Repeat("w", 60)
		results := madeUp([]string{label, "__proto__"},
			outcome.Point{{Key: label, Value: label}, {Key: "b", Value: "1"}},
			outcome.Point{{Key: label, Value: "x"}, {Key: "b", Value: "2"}})
		results.Scenario = label
		b.open(t, results)
		b.expect(t, each("h1", "textContent"), label)
		b.expect(t, each("#maps figcaption :first-child", "textContent"), label+"|__proto__")
		b.expect(t, each("#tables .sheet:first-of-type tbody tr:first-child th", "textContent"), label+"|1|"+label)
		b.expect(t, "document.images.length", "0")
		b.press(t, "#sweep select", kb.End)
		b.press(t, "#point select", kb.End) // a point that was not run
		b.expect(t, each("#compare, #replay", "hidden"), "true|true")
		b.press(t, "#point select", kb.Home)
		b.do(t, chromedp.EmulateViewport(360, 740))
		b.await(t, "innerWidth === 360 && document.documentElement.scrollWidth <= 360")
	})

	t.Run("a map has its links by grade, and ids that stay text", func(t *testing.T) {
		const id = `</script><img src=x onerror=console.error(1)>`
		results := madeUp([]string{"aodv", "mcr"})
		for _, run := range results.Runs {
			run.Timeline.Map = &topology.Map{
				Nodes: append(strings.Split("a b c d e f g h i j k", " "), id),
				Links: []topology.Link{{A: 0, B: 1, AB: 1, BA: 0.9}, {A: 1, B: 2, AB: 1, BA: 1}, {A: 2, B: 11, AB: 0.9, BA: 0.2}},
			}
		}
		if meshes := newPage(results).Meshes; len(meshes) != 1 {
			t.Errorf("the page has the map %d times", len(meshes))
		}
		b.open(t, results)
		b.press(t, "#protocol", kb.End)
		b.expect(t, each("#maps .link", "getAttribute('d').split('M').length - 1"), "2|0|1")
		b.expect(t, each("#maps .ids text", "textContent"), "a|b|c|d|e|f|g|h|i|j|k|…rror(1)>")
		b.expect(t, each("#flow option", "textContent"), "all|4 (e) → 7 (h)|1 (b) → 2 (c) (background)")
		b.expect(t, "document.querySelector('#maps').textContent.includes("+strconv.Quote("node 11 ("+id+"): load")+")", "true")
		b.expect(t, "document.images.length + document.querySelectorAll('.ruler').length", "0")
		b.press(t, "#zoom", kb.ArrowDown)
		b.expect(t, "(w => Math.round(w.scrollWidth / w.clientWidth))(document.querySelector('.window'))", "2")
	})

	t.Run("sections without data are left out", func(t *testing.T) {
		b.open(t, outcome.Results{Runs: []outcome.Run{delayed("aodv", 1, 0)}})
		b.expect(t, each("section:not([hidden])", "id"), "compare|tables")
	})

	t.Run("no runs", func(t *testing.T) {
		b.open(t, outcome.Results{})
		b.expect(t, each("#method", "textContent"), "no runs")
	})
}
