package daemon

import (
	"net/netip"
	"os"
	"path/filepath"
	"strings"

	"mcrd/internal/control"
	"mcrd/internal/daemon/seqstore"
	"mcrd/pkg/aodv"
)

// restore reads what the last run left in the state directory.
func (r *router) restore() {
	store, sequence, err := seqstore.Open(r.statePath("sequence"), r.d.logStore)
	if err != nil {
		r.d.log.Warn("starting without a stored sequence number", "why", err)
	}
	r.store, r.sequence, r.gateway = store, aodv.Seq(sequence), r.storedGateway()
}

// save keeps what the next node must know of this one.
func (r *router) save() {
	r.followGateway()
	r.sequence = r.node.Sequence()
	r.store.Note(uint32(r.sequence))
}

func storeLack(err error) control.Lack {
	return control.Lack{What: "a state directory", Why: "the sequence number will not survive a restart; see --state-dir: " + err.Error()}
}

// logStore may be called on any goroutine.
func (d *daemon) logStore(err error) {
	if err == nil {
		d.log.Info("the state directory works again")
		return
	}
	lack := storeLack(err)
	d.log.Warn("doing without "+lack.What, "reason", lack.Why)
}

// storedGateway returns the gateway of the last run. It is only a hint, so a file that cannot be read gives none.
func (r *router) storedGateway() netip.Addr {
	const longest = 64
	path := r.statePath("gateway")
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Size() > longest {
		return netip.Addr{}
	}
	text, _ := os.ReadFile(path)
	addr, _ := netip.ParseAddr(strings.TrimSpace(string(text)))
	return addr
}

// followGateway logs and stores a change of gateway.
func (r *router) followGateway() {
	g, ok := r.node.Gateway()
	if !ok || g.Addr == r.gateway {
		return
	}
	r.gateway = g.Addr
	r.d.log.Info("gateway", "address", g.Addr, "hops", g.Hops, "why", g.Reason)
	text, _ := g.Addr.MarshalText() // it never fails
	if err := os.WriteFile(r.statePath("gateway"), append(text, '\n'), 0o600); err != nil && r.store.Err() == nil {
		r.d.log.Warn("a restart may change the gateway", "why", err)
	}
}

func (r *router) statePath(name string) string {
	return filepath.Join(r.d.cfg.StateDir, name+"-"+strings.ToLower(string(r.family)))
}
