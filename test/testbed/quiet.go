package testbed

import (
	"errors"
	"strings"
	"time"
)

// longestGreetingPause is more than the time between a node's last greeting and the unicasts that may follow it.
const longestGreetingPause = time.Second

// AwaitQuiet waits until the daemons have stopped sending, as they do a few seconds after the last
// of them has started and greeted its neighbours. No traffic may flow meanwhile.
func (m *Mesh) AwaitQuiet() {
	m.t.Helper()
	sent, since := m.messagesSent(), time.Now()
	Eventually(m.t, func() error {
		if now := m.messagesSent(); now != sent {
			sent, since = now, time.Now()
		}
		if time.Since(since) < longestGreetingPause {
			return errors.New("the daemons are still sending")
		}
		return nil
	})
}

func (m *Mesh) messagesSent() (sum uint64) {
	m.t.Helper()
	for _, node := range m.nodes {
		if node.Daemon == nil || node.Daemon.ended {
			continue
		}
		for name, count := range node.Daemon.WholeStatus().Counters {
			if strings.HasPrefix(name, "sent_") {
				sum += count
			}
		}
	}
	return sum
}
