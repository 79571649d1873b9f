package nav_test

import (
	"bytes"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"

	"mcrd/pkg/nav"
	"mcrd/test/testenv"
)

// Each of these headers declares an FCS.

func legacy(halfMbps, flags byte, mhz, channelFlags uint16) []byte {
	return radiotap(le32(1<<1|1<<2|1<<3), []byte{0x10 | flags, halfMbps}, le16(mhz), le16(channelFlags))
}

func ht(mcs, flags byte) []byte { return radiotap(le32(1<<1|1<<19), []byte{0x10, 0x7f, flags, mcs}) }

func vht(mcs, streams, width, flags byte) []byte {
	return radiotap(le32(1<<1|1<<21), []byte{0x10, 0}, le16(0x45), []byte{flags, width, mcs<<4 | streams}, make([]byte, 7))
}

func he(mcs, streams, width, guard uint16) []byte {
	return radiotap(le32(1<<1|1<<23), []byte{0x10, 0}, le16(0x4020), le16(2), le16(mcs<<8), le16(0), le16(width|guard<<4|2<<6), le16(streams))
}

type timingCase struct {
	name    string
	header  []byte
	kbps    int
	airtime time.Duration // of 1500 bytes, which with service and tail are 12,022 bits
}

func timingCases() []timingCase {
	return []timingCase{
		{"DSSS 1 has no short preamble", legacy(2, 0x02, 2412, 0xa0), 1000, (192 + 12000) * us},
		{"CCK 11, short preamble", legacy(22, 0x02, 2412, 0xa0), 11000, (96 + 1091) * us},
		{"OFDM 6", legacy(12, 0, 5180, 0x140), 6000, (20 + 501*4) * us},
		{"OFDM 54", legacy(108, 0, 5180, 0x140), 54000, (20 + 56*4) * us},
		{"OFDM 3 in 10 MHz", legacy(6, 0, 5900, 0x4140), 3000, (40 + 501*8) * us},
		{"HT 7", ht(7, 0), 65000, (36 + 47*4) * us},
		{"HT 7, STBC", ht(7, 0x20), 65000, (40 + 48*4) * us},
		{"HT 7, greenfield", ht(7, 0x08), 65000, (24 + 47*4) * us},
		{"HT 15, 40 MHz, short guard", ht(15, 0x05), 300000, 40*us + 12*3600},
		{"HT 23", ht(23, 0), 195000, (48 + 16*4) * us},
		{"HT 32", ht(32, 0x01), 6000, (36 + 501*4) * us},
		{"HT of unequal streams", ht(40, 0), 0, 0},
		{"VHT 9×2, 80 MHz, short guard", vht(9, 2, 4, 0x04), 866666, 44*us + 4*3600},
		{"VHT 0×1, 20 of 80 MHz", vht(0, 1, 7, 0), 6500, (40 + 463*4) * us},
		{"HE 11×2, 80 MHz", he(11, 2, 2, 0), 1200955, 36*us + 2*7200 + 13600},
		{"HE 0×1, 26 tones, long guard", he(0, 1, 4, 2), 750, 36*us + 9600 + 1002*16*us},
	}
}

func TestTimeOnAir(t *testing.T) {
	for _, c := range timingCases() {
		var f nav.Frame
		if err := f.Decode(nav.Radiotap, join(c.header, withFCS(qosData(1496))), 0); err != nil {
			t.Fatal(err)
		}
		if f.Rate != c.kbps || f.Airtime != c.airtime {
			t.Errorf("%s: %d kb/s for %v, want %d kb/s for %v", c.name, f.Rate, f.Airtime, c.kbps, c.airtime)
		}
	}
}

// Wireshark works out the time of DSSS, OFDM and 20 MHz HT frames in full, to a microsecond.
// At 40 MHz its times are those of 104 subcarriers, where the standard has 108.
func TestTimeOnAirAgreesWithWireshark(t *testing.T) {
	testenv.Tool(t, "tshark")
	var headers [][]byte
	for _, rate := range []byte{4, 11, 22} {
		headers = append(headers, legacy(rate, 0, 2412, 0xa0), legacy(rate, 0x02, 2412, 0xa0))
	}
	for _, rate := range []byte{12, 18, 24, 36, 48, 72, 96, 108} {
		headers = append(headers, legacy(rate, 0, 5180, 0x140))
	}
	for mcs := range byte(32) {
		headers = append(headers, ht(mcs, 0), ht(mcs, 0x04), ht(mcs%8, 0x20))
	}

	var file bytes.Buffer
	w := pcapgo.NewWriter(&file)
	if err := w.WriteFileHeader(65535, layers.LinkTypeIEEE80211Radio); err != nil {
		t.Fatal(err)
	}
	frames := make([]nav.Frame, len(headers))
	for i, header := range headers {
		data := join(header, withFCS(qosData(100+9*i)))
		if err := w.WritePacket(gopacket.CaptureInfo{CaptureLength: len(data), Length: len(data)}, data); err != nil {
			t.Fatal(err)
		}
		if err := frames[i].Decode(nav.Radiotap, data, 0); err != nil {
			t.Fatal(err)
		}
	}
	cmd := exec.Command("tshark", "-r", "-", "-T", "fields", "-e", "wlan_radio.duration")
	cmd.Stdin = &file
	out, err := cmd.Output()
	lines := strings.Fields(string(out))
	if err != nil || len(lines) != len(frames) {
		t.Fatalf("tshark gave %d times for %d frames: %v", len(lines), len(frames), err)
	}
	for i, line := range lines {
		if want, err := time.ParseDuration(line + "us"); err != nil || (frames[i].Airtime-want).Abs() > us {
			t.Errorf("header %x, %d bytes: %v, but Wireshark says %s µs", headers[i], frames[i].Length, frames[i].Airtime, line)
		}
	}
}
