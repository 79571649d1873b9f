package airframe_test

import (
	"bytes"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"net"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"

	"mcrd/internal/capture"
	"mcrd/internal/linkstate"
	"mcrd/internal/research/medium/airframe"
	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/medium/event"
	"mcrd/internal/research/medium/motion"
	"mcrd/pkg/nav"
	"mcrd/test/testenv"
)

const stations = 6

func udpPacket(t *testing.T, payload int) []byte {
	b := gopacket.NewSerializeBuffer()
	ip := &layers.IPv4{Version: 4, TTL: 64, Protocol: layers.IPProtocolUDP, SrcIP: net.IP{10, 0, 0, 1}, DstIP: net.IP{10, 0, 0, 2}}
	err := gopacket.SerializeLayers(b, gopacket.SerializeOptions{FixLengths: true}, ip, &layers.UDP{SrcPort: 9, DstPort: 9}, gopacket.Payload(make([]byte, payload)))
	if err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

// busyChain sends real packets along a lossy chain with hidden terminals, whose second
// station keeps being switched off.
func busyChain(t *testing.T, standard dcf.Standard, tap func(id int, c *dcf.Capture, ip []byte)) *dcf.Medium[[]byte] {
	cfg := dcf.DefaultConfigFor(standard)
	if cfg.DataRate = dcf.Auto; standard.Aggregates() {
		cfg.Width, cfg.Streams, cfg.ShortGuard = slices.Max(standard.Format().Widths()), 2, true
	}
	cfg.SenseRange, cfg.RTSThreshold, cfg.Loss = 300, 300, 0.1
	var tracks []motion.Track
	for _, x := range [stations]float64{0, 40, 150, 310, 440, 660} {
		tracks = append(tracks, motion.Fixed(motion.Point{X: x}))
	}
	var q event.Queue
	m, err := dcf.New[[]byte](&q, cfg, tracks, 1)
	if err != nil {
		t.Fatal(err)
	}
	for id := range stations {
		m.Station(id).Measure(linkstate.Metering{})
		m.Station(id).Tap(func(c *dcf.Capture, ip []byte) { tap(id, c, ip) })
	}
	rng := rand.New(rand.NewPCG(1, 1))
	for i := range 1000 {
		ip := udpPacket(t, rng.IntN(600))
		from, to := m.Station(rng.IntN(stations)), rng.IntN(stations+1)-1
		for range 1 + 3*int(standard.Format()) { // so that aggregates form
			from.Send(to, len(ip), dcf.BestEffort, ip)
		}
		q.RunUntil(q.Now() + time.Duration(rng.IntN(5e6)))
		if i%20 == 0 {
			m.Station(1).SwitchOff()
		} else {
			m.Station(1).SwitchOn()
		}
	}
	return m
}

func captures(t *testing.T, standard dcf.Standard) (*dcf.Medium[[]byte], *[stations]bytes.Buffer) {
	var files [stations]bytes.Buffer
	var writers [stations]*airframe.Writer
	for id := range writers {
		writers[id] = airframe.NewWriter(&files[id])
	}
	m := busyChain(t, standard, func(id int, c *dcf.Capture, ip []byte) { writers[id].Write(c, ip) })
	for _, w := range writers {
		if err := w.Flush(); err != nil {
			t.Fatal(err)
		}
	}
	return m, &files
}

func eachStandard(t *testing.T, test func(*testing.T, dcf.Standard)) {
	for _, s := range []dcf.Standard{dcf.Dot11b, dcf.Dot11a, dcf.Dot11g} {
		t.Run(s.String(), func(t *testing.T) { test(t, s) })
	}
}

func TestMeterEqualsMeasurementOfCapture(t *testing.T) {
	eachStandard(t, func(t *testing.T, s dcf.Standard) {
		m, files := captures(t, s)
		for id := range stations {
			result, err := capture.Measure(&files[id], 0)
			if err != nil {
				t.Fatal(err)
			}
			if got, want := result.Totals(), m.Station(id).Totals(); got != want || got.NAV == 0 || got.Damaged == 0 {
				t.Errorf("station %d: the capture has %+v, the meter %+v", id, got, want)
			}
		}
	})
}

func TestFramesDecodeAsCaptured(t *testing.T) {
	eachStandard(t, func(t *testing.T, s dcf.Standard) {
		failures := 0
		busyChain(t, s, func(_ int, c *dcf.Capture, ip []byte) {
			var got nav.Frame
			if err := got.Decode(nav.Radiotap, airframe.Append(nil, c, ip), 0); err != nil {
				t.Fatal(err)
			}
			if got.Kind != c.Kind || got.Receiver != dcf.Address(c.To) || got.Duration != c.Duration ||
				got.Airtime != c.Airtime || got.Length != c.Length() || got.Rate != int(c.Rate) ||
				got.Damaged != c.Damaged || got.Sent != c.Sent || got.Failed != c.Failed ||
				c.Sent && (int(got.Retries) != c.Retries || got.NoAck == c.Solicits()) {
				t.Fatalf("%+v decodes as %+v", *c, got)
			}
			if got.Failed {
				failures++
			}
		})
		if failures == 0 {
			t.Error("no frame was reported as failed")
		}
	})
}

func TestWiresharkReadsCapture(t *testing.T) {
	testenv.Tool(t, "tshark")
	eachStandard(t, func(t *testing.T, s dcf.Standard) {
		m, files := captures(t, s)
		// A wrong FCS counts as malformed when it is checked, so only sound frames are judged.
		tshark := exec.Command("tshark", "-n", "-r", "-", "-o", "wlan.check_checksum:TRUE", "-T", "fields", "-E", "separator=,",
			"-e", "radiotap.flags.badfcs", "-e", "wlan.fcs.status", "-e", "udp.dstport", "-e", "_ws.malformed")
		tshark.Stdin = &files[2]
		out, err := tshark.Output()
		if err != nil {
			t.Fatal(err)
		}
		var frames, damaged, udp uint64
		for line := range strings.Lines(string(out)) {
			frames++
			f := strings.Split(strings.TrimSpace(line), ",")
			switch flagged := f[0] == "1" || f[0] == "True"; {
			case flagged != (f[1] == "0"), !flagged && f[3] != "":
				t.Fatalf("frame %d: bad FCS flag, FCS status, port, malformed: %s", frames, line)
			case flagged:
				damaged++
			case f[2] == "9":
				udp++
			}
		}
		if want := m.Station(2).Totals(); frames != want.Frames || damaged != want.Damaged || udp == 0 {
			t.Errorf("tshark finds %d frames, %d damaged and %d UDP; the meter has %+v", frames, damaged, udp, want)
		}
	})
}

// Wireshark works each rate out for itself, from the MCS or VHT field.
func TestWiresharkReadsAggregates(t *testing.T) {
	testenv.Tool(t, "tshark")
	for _, s := range []dcf.Standard{dcf.Dot11n, dcf.Dot11ac} {
		var file bytes.Buffer
		var frames []dcf.Capture
		pcap := airframe.NewWriter(&file)
		busyChain(t, s, func(id int, c *dcf.Capture, ip []byte) {
			if id == 0 && !c.Damaged {
				frames = append(frames, *c)
				pcap.Write(c, ip)
			}
		})
		testenv.Must(t, pcap.Flush())
		tshark := exec.Command("tshark", "-n", "-r", "-", "-T", "fields", "-E", "separator=,",
			"-e", "wlan_radio.data_rate", "-e", "radiotap.ampdu.reference", "-e", "wlan.fc.type_subtype", "-e", "_ws.malformed")
		tshark.Stdin = &file
		out, err := tshark.Output()
		testenv.Must(t, err)

		subframes, blockAcks := 0, 0
		for i, line := range slices.Collect(strings.Lines(string(out))) {
			f, c := strings.Split(strings.TrimSpace(line), ","), frames[i]
			rate, _ := strconv.ParseFloat(f[0], 64)
			aggregate, _ := strconv.Atoi(f[1])
			if math.Abs(rate-c.Rate.InMbps()) > 0.5 || aggregate != int(c.Aggregate) ||
				c.BlockAckReq != (f[2] == "0x0018") || c.Block != (f[2] == "0x0019") || c.QoS != (f[2] == "0x0028") || f[3] != "" {
				t.Fatalf("%v: tshark reads %+v as %s", s, c, line)
			}
			if subframes += min(aggregate, 1); c.Block {
				blockAcks++
			}
		}
		if subframes == 0 || blockAcks == 0 {
			t.Errorf("%v: %d subframes and %d block acknowledgements", s, subframes, blockAcks)
		}
	}
}

func TestFlushReportsWriteError(t *testing.T) {
	r, w := io.Pipe()
	full := errors.New("disk full")
	r.CloseWithError(full)
	pcap := airframe.NewWriter(w)
	for range 10 {
		pcap.Write(&dcf.Capture{Frame: dcf.Frame{Kind: nav.Data, Size: 1000}}, nil)
	}
	if err := pcap.Flush(); !errors.Is(err, full) {
		t.Errorf("Flush gives %v", err)
	}
}
