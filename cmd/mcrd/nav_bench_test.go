package main

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"

	"mcrd/test/testenv"
)

const largeCaptureFrames = 500_000

// largeCapture is a pcap of exchanges between two stations: RTS, CTS, protected data and ACK,
// each with an FCS. Data frames alternate between 100 and 1500 bytes. As they are
// protected, tshark has no higher layers to spend time on.
func largeCapture(b *testing.B) []byte {
	const one, two = "\x02\x00\x00\x00\x00\x01", "\x02\x00\x00\x00\x00\x02"
	const radiotap = "\x00\x00\x16\x00\x0f\x00\x00\x00TSFTTSFT\x10\x6c\x3c\x14\x40\x01" // FCS, 54 Mb/s, 5180 MHz
	const data = "\x08\x40\x2c\x00" + two + one + two + "\x00\x00\x01\x00\x00\x20\x00\x00\x00\x00"

	var file bytes.Buffer
	w := pcapgo.NewWriter(&file)
	err := w.WriteFileHeader(65535, layers.LinkTypeIEEE80211Radio)
	for i := 0; i < largeCaptureFrames && err == nil; i++ {
		frame := []byte([]string{
			"\xb4\x00\x58\x01" + two + one,
			"\xc4\x00\x30\x01" + one,
			data + strings.Repeat("x", []int{100, 1500}[i/4%2]-len(data)-4),
			"\xd4\x00\x00\x00" + one,
		}[i%4])
		micros := int64(i/4)*1000 + []int64{1, 41, 81, 341}[i%4]
		packet := slices.Concat([]byte(radiotap), binary.LittleEndian.AppendUint32(frame, crc32.ChecksumIEEE(frame)))
		binary.LittleEndian.PutUint64(packet[8:], uint64(micros))
		err = w.WritePacket(gopacket.CaptureInfo{Timestamp: time.UnixMicro(micros), CaptureLength: len(packet), Length: len(packet)}, packet)
	}
	if err != nil {
		b.Fatal(err)
	}
	return file.Bytes()
}

func buildForNav(b *testing.B) string {
	path := filepath.Join(b.TempDir(), "mcrd")
	if out, err := exec.Command("go", "build", "-o", path, ".").CombinedOutput(); err != nil {
		b.Fatalf("%v: %s", err, out)
	}
	return path
}

// BenchmarkNavAgainstTshark compares the CPU time of the two programs on one file. tshark
// does less: it prints the fields from which NAV could be worked out.
func BenchmarkNavAgainstTshark(b *testing.B) {
	testenv.Tool(b, "tshark")
	mcrd, file := buildForNav(b), filepath.Join(b.TempDir(), "large.pcap")
	if err := os.WriteFile(file, largeCapture(b), 0o600); err != nil {
		b.Fatal(err)
	}
	run := func(cpu *time.Duration, name string, args ...string) []byte {
		cmd := exec.Command(name, args...)
		out, err := cmd.Output()
		if err != nil {
			b.Fatalf("%s: %v", name, err)
		}
		*cpu += cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
		return out
	}

	var ours, theirs time.Duration
	for b.Loop() {
		var got navTotals
		err := json.Unmarshal(run(&ours, mcrd, "nav", "--json", file), &got)
		fields := run(&theirs, "tshark", "-n", "-o", "wlan.check_checksum:TRUE", "-r", file, "-T", "fields",
			"-e", "radiotap.mactime", "-e", "wlan.fc.type_subtype", "-e", "wlan.duration", "-e", "wlan.fcs.status")
		if rts := bytes.Count(fields, []byte("\t0x001b\t")); err != nil || got.Frames != largeCaptureFrames || got.RTS != rts {
			b.Fatalf("mcrd found %+v and tshark %d RTS: %v", got, rts, err)
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(ours.Seconds()/float64(b.N), "mcrd-cpu-s")
	b.ReportMetric(theirs.Seconds()/float64(b.N), "tshark-cpu-s")
	b.ReportMetric(float64(theirs)/float64(ours), "times-less")
}

// BenchmarkNavMemory streams the file to one process twenty times over, and reads its
// peak resident size after the first and after the last.
func BenchmarkNavMemory(b *testing.B) {
	const copies, pcapHeader = 20, 24
	mcrd, file := buildForNav(b), largeCapture(b)
	for b.Loop() {
		cmd := exec.CommandContext(b.Context(), mcrd, "nav", "--json", "-")
		in, err := cmd.StdinPipe()
		if err != nil {
			b.Fatal(err)
		}
		if err := cmd.Start(); err != nil {
			b.Fatal(err)
		}
		for i, part := 1, file; i <= copies; i, part = i+1, file[pcapHeader:] {
			if _, err := in.Write(part); err != nil {
				b.Fatal(err)
			}
			if i == 1 || i == copies {
				b.ReportMetric(peakResidentMB(b, cmd.Process.Pid), fmt.Sprintf("MB-after-%dMB", i*len(file)/1e6))
			}
		}
		in.Close()
		if err := cmd.Wait(); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(0, "ns/op")
}

// peakResidentMB asks /proc, as the figure in a child's rusage starts from its parent's.
func peakResidentMB(b *testing.B, pid int) float64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if err != nil {
		b.Fatal(err)
	}
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kB float64
	if _, err := fmt.Sscan(rest, &kB); err != nil {
		b.Fatal(err)
	}
	return kB * 1024 / 1e6
}
