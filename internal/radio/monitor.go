package radio

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/vishvananda/netlink"

	"mcrd/internal/linkstate"
	"mcrd/internal/radio/monitor"
	"mcrd/internal/radio/nl80211"
)

// remakeEvery spaces the attempts to cure a deaf monitor, as each disturbs the radio.
const remakeEvery = 30 * time.Second

// ownMonitor names mcrd's monitor on a radio. The name is fixed so that a later run knows it, and
// so that interfaces of one radio share it.
func ownMonitor(phy int) string { return "mcrdmon" + strconv.Itoa(phy) }

// keepMonitor sees that a monitor is being read, or returns the reason why none can be trusted.
func (p *poller) keepMonitor(ctx context.Context) error {
	r := p.radio
	if r.opts.Monitor == MonitorNone {
		return errors.New("it is turned off, so there is no NAV, airtime or transmit status")
	}
	r.mu.Lock()
	now, deaf := r.now(), r.hearing.deaf
	r.mu.Unlock()

	remake := deaf && now >= p.remakeAt
	if remake {
		p.remakeAt = now + remakeEvery
	}
	// The monitor goes where the interface goes. Linux removes an unplugged radio's interfaces, but
	// accepts new ones for a moment longer, and then waits without limit for those to go down.
	orphaned := p.ownedPhy.Known && (p.ifi.Index == 0 || p.ownedPhy.Value != p.ifi.Phy)
	if remake || orphaned {
		if err := p.releaseMonitor(); err != nil {
			r.log.Warn("cannot remove the monitor", "error", err)
		}
	}
	if p.capture != nil && p.capture.ended() {
		p.capture = nil
	}
	if p.capture == nil {
		name, conn, err := p.openMonitor()
		if err != nil {
			return err
		}
		p.capture = r.startCapture(ctx, name, conn)
		if !deaf {
			r.log.Info("listening to the channel", "monitor", name)
		}
	}
	if deaf {
		return fmt.Errorf("%s is deaf: the radio receives frames, and the monitor shows none", p.capture.name)
	}
	return nil
}

func (p *poller) openMonitor() (string, *monitor.Conn, error) {
	if name := p.radio.opts.Monitor; name != MonitorAuto {
		conn, err := monitor.Open(name)
		return name, conn, err
	}
	if p.ifi.Index == 0 {
		return "", nil, fmt.Errorf("%s has no radio on which to make one; name a monitor with --monitor", p.radio.opts.Interface)
	}
	siblings, err := p.stack.Interfaces(p.ifi.Phy)
	if err != nil {
		return "", nil, err
	}
	if !slices.ContainsFunc(siblings, func(s nl80211.Interface) bool { return s.Index == p.ifi.Index }) {
		return "", nil, fmt.Errorf("%s has left its radio", p.radio.opts.Interface)
	}
	name := ownMonitor(p.ifi.Phy)
	conn, err := p.openOwnMonitor(name, siblings)
	if err == nil {
		return name, conn, nil
	}
	if name, conn := BorrowMonitor(siblings); conn != nil {
		return name, conn, nil
	}
	if errors.Is(err, os.ErrPermission) {
		err = fmt.Errorf("%w; a monitor needs CAP_NET_ADMIN and CAP_NET_RAW", err)
	}
	return "", nil, err
}

// BorrowMonitor opens any monitor among a radio's interfaces, or returns nil. Some radios allow only one.
// Another program's is second best, as its flags may keep control frames out.
func BorrowMonitor(siblings []nl80211.Interface) (name string, conn *monitor.Conn) {
	for _, s := range siblings {
		if s.Mode != nl80211.Monitor {
			continue
		}
		if conn, err := monitor.Open(s.Name); err == nil {
			return s.Name, conn
		}
	}
	return "", nil
}

// openOwnMonitor makes mcrd's monitor, or takes over one that an earlier run left.
func (p *poller) openOwnMonitor(name string, siblings []nl80211.Interface) (*monitor.Conn, error) {
	if findMonitor(siblings, name) < 0 {
		if err := p.stack.AddMonitor(p.ifi.Phy, name); err != nil {
			return nil, err
		}
		p.radio.wake() // to see that the interface has not gone meanwhile
	}
	p.ownedPhy = linkstate.Some(p.ifi.Phy)
	if err := netlink.LinkSetUp(&netlink.Device{LinkAttrs: netlink.LinkAttrs{Name: name}}); err != nil {
		return nil, fmt.Errorf("bringing %s up: %w", name, err)
	}
	return monitor.Open(name)
}

// releaseMonitor ends the capture, and removes mcrd's own monitor if there is one.
func (p *poller) releaseMonitor() error {
	if p.capture != nil {
		p.capture.close()
		p.capture = nil
	}
	if !p.ownedPhy.Known {
		return nil
	}
	phy := p.ownedPhy.Value
	p.ownedPhy = linkstate.Optional[int]{}
	siblings, err := p.stack.Interfaces(phy)
	if i := findMonitor(siblings, ownMonitor(phy)); i >= 0 {
		return p.stack.Remove(siblings[i].Index)
	}
	return err
}

func findMonitor(list []nl80211.Interface, name string) int {
	return slices.IndexFunc(list, func(ifi nl80211.Interface) bool {
		return ifi.Name == name && ifi.Mode == nl80211.Monitor
	})
}
