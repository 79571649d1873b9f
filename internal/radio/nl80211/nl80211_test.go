package nl80211

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/genetlink/genltest"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"mcrd/internal/linkstate"
	"mcrd/internal/netlinkx"
)

// replies holds a kernel's answers to each command.
type replies map[uint8][][]byte

func recorded(t testing.TB, linux string) replies {
	if binary.NativeEndian.Uint16([]byte{1, 0}) != 1 {
		t.Skip("netlink is in the host's byte order, and the recordings are little-endian")
	}
	text, err := os.ReadFile("testdata/hwsim-" + linux + ".txt")
	if err != nil {
		t.Fatal(err)
	}
	commands := map[string]uint8{
		"interface": unix.NL80211_CMD_GET_INTERFACE, "wiphy": unix.NL80211_CMD_GET_WIPHY,
		"station": unix.NL80211_CMD_GET_STATION, "survey": unix.NL80211_CMD_GET_SURVEY,
	}
	r := replies{}
	for line := range strings.Lines(string(text)) {
		kind, digits, _ := strings.Cut(strings.TrimSpace(line), " ")
		if command, ok := commands[kind]; ok {
			data, err := hex.DecodeString(digits)
			if err != nil {
				t.Fatal(err)
			}
			r[command] = append(r[command], data)
		}
	}
	return r
}

func serve(f genltest.Func) *Client {
	return &Client{conn: genltest.Dial(f), family: genetlink.Family{ID: 30, Version: 1}}
}

func (r replies) client() *Client {
	return serve(func(request genetlink.Message, _ netlink.Message) ([]genetlink.Message, error) {
		var messages []genetlink.Message
		for _, data := range r[request.Header.Command] {
			messages = append(messages, genetlink.Message{Data: data})
		}
		if messages == nil {
			return nil, io.EOF // genltest's empty dump
		}
		return messages, nil
	})
}

func attr(kind uint16, payload ...[]byte) []byte {
	b, err := netlink.MarshalAttributes([]netlink.Attribute{{Type: kind, Data: slices.Concat(payload...)}})
	if err != nil {
		panic(err)
	}
	return b
}

func u32(v uint32) []byte { return binary.NativeEndian.AppendUint32(nil, v) }
func u64(v uint64) []byte { return binary.NativeEndian.AppendUint64(nil, v) }

// iw printed these figures for the same radios a moment later, by when more beacons had come.
func TestRecordedRadios(t *testing.T) {
	// Only the later kernel gives every driver transmit queues.
	for linux, backlog := range map[string]linkstate.Optional[int]{"6.1": {}, "6.12": linkstate.Some(0)} {
		t.Run(linux, func(t *testing.T) {
			c := recorded(t, linux).client()
			wlan0 := Interface{Index: 2, Name: "wlan0", Mode: AdHoc, Frequency: 2412, Backlog: backlog}
			if got, err := c.Interfaces(0); err != nil || !slices.Equal(got, []Interface{{Index: 5, Name: "mcrdmon0", Mode: Monitor}, wlan0}) {
				t.Errorf("Interfaces() = %+v, %v", got, err)
			}
			if got, err := c.RTSThreshold(0); err != nil || got != linkstate.Some(RTSOff) {
				t.Errorf("RTSThreshold() = %+v, %v", got, err)
			}
			count := linkstate.Some[uint64]
			peer := linkstate.Station{
				MAC: [6]byte{2, 0, 0, 0, 1, 0}, Rate: linkstate.Some(54.0), Signal: linkstate.Some(-30), Backlog: backlog,
				Received: count(233), Sent: count(100), SentBytes: count(146200), Failed: count(0), Retries: count(0),
				Expected: linkstate.Some(19.593),
			}
			if got, err := c.Stations(2); err != nil || !slices.Equal(got, []linkstate.Station{peer}) {
				t.Errorf("Stations() = %+v, %v", got, err)
			}
			if got, err := c.Survey(wlan0); err != nil || got != linkstate.Some(linkstate.SurveyTotals{Frequency: 2412, Active: 64 * time.Millisecond, Busy: 8 * time.Millisecond}) {
				t.Errorf("Survey() = %+v, %v", got, err)
			}
			if got, err := c.Survey(Interface{Frequency: 5180}); err != nil || got.Known {
				t.Errorf("Survey() of another channel = %+v, %v", got, err)
			}
		})
	}
}

// freifunk-gluon/packages#157
func TestOddAttributesCostOnlyTheirOwnFigure(t *testing.T) {
	mac := [6]byte{2, 0, 0, 0, 0, 1}
	class := func(tid uint16, packets uint32) []byte {
		return attr(tid, attr(unix.NL80211_TID_STATS_TXQ_STATS, attr(unix.NL80211_TXQ_STATS_BACKLOG_PACKETS, u32(packets))))
	}
	got, err := replies{unix.NL80211_CMD_GET_STATION: {
		attr(unix.NL80211_ATTR_MAC, mac[:3]),
		attr(unix.NL80211_ATTR_MAC, mac[:]),
		slices.Concat(attr(unix.NL80211_ATTR_MAC, mac[:]), attr(unix.NL80211_ATTR_STA_INFO|unix.NLA_F_NESTED,
			attr(unix.NL80211_STA_INFO_TX_RETRIES, []byte{1, 2, 3}),
			attr(unix.NL80211_STA_INFO_SIGNAL, []byte{0xb0}),
			attr(unix.NL80211_STA_INFO_TX_BITRATE, attr(unix.NL80211_RATE_INFO_BITRATE, binary.NativeEndian.AppendUint16(nil, 55))),
			attr(unix.NL80211_STA_INFO_TID_STATS, class(1, 3), attr(2), class(7, 4)),
			attr(unix.NL80211_STA_INFO_TX_FAILED, u32(9))[:6])),
	}}.client().Stations(1)
	want := []linkstate.Station{{MAC: mac}, {MAC: mac, Rate: linkstate.Some(5.5), Signal: linkstate.Some(-80), Backlog: linkstate.Some(7)}}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
}

func TestSurveyIsOfTheChannelInUse(t *testing.T) {
	channel := func(mhz uint32, more ...[]byte) []byte {
		return attr(unix.NL80211_ATTR_SURVEY_INFO,
			attr(unix.NL80211_SURVEY_INFO_FREQUENCY, u32(mhz)), attr(unix.NL80211_SURVEY_INFO_TIME, u64(1000)), slices.Concat(more...))
	}
	busy, inUse := attr(unix.NL80211_SURVEY_INFO_TIME_BUSY, u64(250)), attr(unix.NL80211_SURVEY_INFO_IN_USE)
	wholeRadio := attr(unix.NL80211_ATTR_SURVEY_INFO, attr(unix.NL80211_SURVEY_INFO_TIME, u64(1000)),
		attr(unix.NL80211_SURVEY_INFO_TIME_RX, u64(300)), attr(unix.NL80211_SURVEY_INFO_TIME_TX, u64(100)))
	for name, tt := range map[string]struct {
		dump [][]byte
		want linkstate.Optional[linkstate.SurveyTotals]
	}{
		"marked": {[][]byte{channel(2412, busy), channel(2437, busy, inUse)}, linkstate.Some(linkstate.SurveyTotals{Frequency: 2437, Active: time.Second, Busy: time.Second / 4})},
		"whole radio": {[][]byte{wholeRadio, channel(2412, busy)}, linkstate.Some(linkstate.SurveyTotals{
			Frequency: 2412, Active: time.Second, Busy: 400 * time.Millisecond, Sending: linkstate.Some(100 * time.Millisecond),
		})},
		"no busy time": {[][]byte{channel(2412, inUse)}, linkstate.Optional[linkstate.SurveyTotals]{}},
		"empty":        {nil, linkstate.Optional[linkstate.SurveyTotals]{}},
	} {
		got, err := replies{unix.NL80211_CMD_GET_SURVEY: tt.dump}.client().Survey(Interface{Frequency: 2412})
		if err != nil || got != tt.want {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestKernelErrors(t *testing.T) {
	failing := func(errno unix.Errno) *Client {
		return serve(func(genetlink.Message, netlink.Message) ([]genetlink.Message, error) {
			return nil, errno
		})
	}
	if _, err := failing(unix.ENODEV).Interface(1); !errors.Is(err, ErrNotWireless) {
		t.Errorf("a wired interface gave %v", err)
	}
	if err := failing(unix.ENODEV).Remove(1); err != nil {
		t.Errorf("removing what is gone gave %v", err)
	}
	if s, err := failing(unix.EOPNOTSUPP).Survey(Interface{}); err != nil || s.Known {
		t.Errorf("a driver without a survey gave %+v, %v", s, err)
	}
	if err := failing(unix.EPERM).AddMonitor(0, "mon0"); !errors.Is(err, os.ErrPermission) {
		t.Errorf("a refusal gave %v", err)
	}
}

func TestMonitorDiesWithItsSocketAndKeepsDefaultFlags(t *testing.T) {
	var sent netlinkx.Attrs
	c := serve(func(request genetlink.Message, _ netlink.Message) ([]genetlink.Message, error) {
		sent = request.Data
		return []genetlink.Message{{}}, nil
	})
	if err := c.AddMonitor(3, "mon3"); err != nil {
		t.Fatal(err)
	}
	if parseInterface(sent) != (Interface{Name: "mon3", Phy: 3, Mode: Monitor}) ||
		sent.Get(unix.NL80211_ATTR_SOCKET_OWNER) == nil || sent.Get(unix.NL80211_ATTR_MNTR_FLAGS) != nil {
		t.Errorf("the request was %x", sent)
	}
}

func FuzzReplies(f *testing.F) {
	for _, dump := range recorded(f, "6.12") {
		f.Add(dump[0])
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		a := netlinkx.Attrs(data)
		parseBand(a, parseInterface(a))
		parseSurvey(a.Get(unix.NL80211_ATTR_SURVEY_INFO))
		if s := parseStation([6]byte{}, a.Get(unix.NL80211_ATTR_STA_INFO)); s.Rate.Known && s.Rate.Value <= 0 {
			t.Errorf("a known rate of %v", s.Rate.Value)
		}
	})
}
