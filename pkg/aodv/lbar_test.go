package aodv

import (
	"testing"
	"time"
)

func TestLBARAvoidsRelayBesideActivePaths(t *testing.T) { // Hsu and Feng §2.1
	m := newMesh(t, preset("lbar"), hotSpot+" X-Y-Z R-Y")
	m.at("X").send(m.at("Z").addr, 100, 100*ms)
	m.run(3 * time.Second)
	m.pingD("S", time.Second)
	m.run(time.Second)
	m.wantPaths("S-A-B-D")

	m.run(time.Minute)
	m.pingD("S", time.Second)
	m.run(time.Second)
	m.wantPaths("S-R-D")
}

func TestLBARSaysHelloWhenIdle(t *testing.T) {
	m := newMesh(t, preset("lbar"), "S-D")
	m.run(10 * time.Second)
	if hellos := len(m.messages("S", kindReply)); hellos < 10 || hellos > 11 {
		t.Errorf("%d hellos in 10 s", hellos)
	}
}

func TestNextHopRepairLengthensThePathThatAHRKeeps(t *testing.T) { // Hsu and Feng, figure 2
	for repair, want := range map[Repair]string{RepairNextHop: "S-F-A-G-H-I-D", RepairAHR: "S-F-B-H-I-D"} {
		m := newMesh(t, preset("mcr", func(c *Config) { c.Repair = repair }), "S-F-G-H-I-D A B")
		m.status = true
		m.pingD("S", 3*time.Second)
		m.run(time.Second)
		m.link("F-A-G F-B-H", true)
		m.link("F-G", false)
		m.at("D").echo = false // or G would repair too
		m.run(time.Second)
		m.wantPath(want)
	}
}
