package aodv

import (
	"testing"
	"time"
)

// price has both ends of a link such as "S-D" label their messages on it.
func (m *mesh) price(link string, p Price) {
	m.prices = map[[2]*host]Price{}
	for _, ends := range m.links(link) {
		m.prices[ends] = p
	}
}

func TestPricedLinkLosesToAShorterWalk(t *testing.T) {
	eachPreset(t, func(t *testing.T, cfg Config) {
		for cost, want := range map[int]string{2: "S-D", 10: "S-A-B-C-D", 65535: "S-A-B-C-D"} {
			m := newMesh(t, cfg, "S-A-B-C-D S-D")
			m.price("S-D", Price{Cost: cost})
			f := m.pingD("S", 10*time.Second)
			for range 4 {
				m.run(2 * time.Second)
				m.wantPaths(want)
			}
			m.run(3 * time.Second)
			m.wantAllAnswered(f)
		}
	})
}

func TestBackupServesOnlyWhileNothingElseIsLeft(t *testing.T) {
	eachPreset(t, func(t *testing.T, cfg Config) {
		m := newMesh(t, cfg, "S-A-B-C-D-E S-X-D")
		m.price("X-D", Price{Backup: true})
		f := m.pingD("S", 60*time.Second)
		for range 2 {
			m.at("D").send(absent(1), 1, 0) // a flood of the whole mesh crosses the backup
			for range 50 {
				m.run(200 * ms)
				if path, _ := m.at("S").pathTo(m.at("D").addr); path == "S-X-D" {
					t.Fatalf("at %v the backup is in use\n%s", m.now, m.trace())
				}
			}
			m.wantPaths("S-A-B-C-D")
			m.link("B-C", false)
			m.run(10 * time.Second)
			m.wantPaths("S-X-D")
			m.link("B-C", true)
			m.run(10*time.Second - 25*ms)
			m.wantPaths("S-A-B-C-D")
		}
		if gap := f.longestGap(); gap > 3*time.Second {
			t.Errorf("the longest gap was %v", gap)
		}
	})
}

func TestProbeOverABackupAnswersNoSearch(t *testing.T) {
	m := newMesh(t, preset("adaptive"), "S-A-D S-D")
	m.price("S-D", Price{Backup: true})
	m.greet()
	m.pingD("S", time.Second)
	m.run(0)
	d := m.at("D").node
	d.freshSeq()
	d.out.verify(d.neighbours.at(m.at("S").addr))
	for range 100 {
		m.run(ms)
		if path, _ := m.at("S").pathTo(m.at("D").addr); path == "S-D" {
			t.Fatalf("at %v the backup is in use\n%s", m.now, m.trace())
		}
	}
	m.wantPath("S-A-D")
}

func TestGatewayBehindABackupIsTheLastResort(t *testing.T) {
	m := newSite(t, preset("adaptive"), "H-S-A-B-G", "G", "H")
	m.price("S-H", Price{Backup: true})
	m.wantExit("S", outside(1), "G")
	f := m.at("S").send(outside(1), 400, 50*ms)
	m.link("A-B", false)
	m.run(8 * time.Second)
	m.wantPathTo(outside(1), "S", "S-H")
	m.link("A-B", true)
	m.run(12 * time.Second)
	m.wantPathTo(outside(1), "S", "S-A-B-G")
	if gap := f.longestGap(); gap > 3*time.Second {
		t.Errorf("the longest gap was %v", gap)
	}
}
