package scenario

import (
	"strings"
	"testing"

	"mcrd/internal/research/medium/dcf"
)

func TestKeysOfNAndAC(t *testing.T) {
	for keys, change := range map[string]func(*dcf.Config){
		"standard = '802.11n'":                          func(*dcf.Config) {},
		"standard = '802.11N'\nmcs = 15\nwidth = 40":    func(c *dcf.Config) { c.MCS, c.Streams, c.Width = 7, 2, 40 },
		"standard = '802.11n'\nqueue_discipline='fifo'": func(c *dcf.Config) { c.Discipline = dcf.FIFO },
		"standard = '802.11ac'\nmcs = 9\nwidth = 80\nstreams = 2\nguard_interval = 'short'\nmax_ampdu = 0": func(c *dcf.Config) {
			c.Standard, c.MCS, c.Width, c.Streams, c.ShortGuard, c.MaxAggregate = dcf.Dot11ac, 9, 80, 2, true, 0
		},
	} {
		want := dcf.DefaultConfigFor(dcf.Dot11n)
		if change(&want); mustLoad(t, pair+"[radio]\n"+keys).World(1).Radio != want {
			t.Errorf("%q: want %+v", keys, want)
		}
	}
}

func TestRadioThatCannotExistIsRefusedAtItsLine(t *testing.T) {
	for keys, want := range map[string]string{
		"standard = '802.11g'\nmcs = 7":                 "s.toml:5: radio.mcs does not go with 802.11g",
		"standard = '802.11n'\ndata_rate = 54":          "s.toml:5: radio.data_rate does not go with 802.11n",
		"standard = '802.11n'\nbasic_rate = 1":          "s.toml:5: radio.basic_rate cannot be",
		"standard = '802.11n'\nwidth = 80":              "s.toml:5: radio.width cannot be 80",
		"standard = '802.11n'\nmcs = 32":                `s.toml:5: radio.mcs must be "auto" or`,
		"standard = '802.11n'\nmcs = 15\nstreams = 1":   "s.toml:5: MCS 15 of 802.11n has 2 streams",
		"standard = '802.11ac'\nmcs = 9":                "s.toml:5: 802.11ac has no MCS 9 with a width of 20",
		"standard = '802.11n'\ndriver = 'ath9'":         `s.toml:5: radio.driver cannot be "ath9"`,
		"standard = '802.11n'\nqueue_discipline='cake'": "s.toml:5: radio.queue_discipline cannot be",
	} {
		_, err := loadFiles(t, pair+"[radio]\n"+keys)
		wantError(t, keys, err, want)
	}
}

func TestEveryBuiltinRunsUnder80211n(t *testing.T) {
	for _, name := range Builtins() {
		s, err := Load(name)
		if err == nil {
			_, err = with(s, "radio.standard=802.11n")
		}
		if err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestMapStatesRates(t *testing.T) {
	s := mustLoad(t, "[nodes]\ntopology = 'm.json'", "m.json", `{"type": "NetworkGraph", "nodes": [{"id": "a"}, {"id": "b"}, {"id": "c"}], "links": [
		{"source": "a", "target": "b", "cost": 1, "properties": {"rate": 300}}, {"source": "b", "target": "a", "cost": 1, "rate": 19.5},
		{"source": "b", "target": "c", "cost": 1, "properties": {"rate": "fast"}}]}`)
	if links := s.World(1).Map.Links; links[0].Rate != 19.5 || links[1].Rate != 0 {
		t.Errorf("got %+v, want the slower end's rate, and none", links)
	}
	if len(s.Warnings) != 1 || !strings.Contains(s.Warnings[0], `link 2 has the rate "fast"`) {
		t.Errorf("the warnings are %q", s.Warnings)
	}
}
