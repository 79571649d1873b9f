package daemon

import (
	"math/rand/v2"
	"net/netip"
	"reflect"
	"slices"

	"mcrd/internal/addrplan"
	"mcrd/internal/auth"
	"mcrd/internal/daemon/seqstore"
	"mcrd/internal/daemon/udplink"
	"mcrd/internal/radio"
	"mcrd/pkg/aodv"
	"mcrd/pkg/kernelroute"
	"mcrd/pkg/nfhook"
)

// A router is the protocol for one address family. It feeds a Node and is its Host.
type router struct {
	d      *daemon
	family addrplan.Family
	conn   *udplink.Conn
	guard  *auth.Guard // nil without keys

	conflictTap *udplink.ConflictTap // nil without packet sockets
	conflict    conflict

	plan     addrplan.Plan
	problem  string     // why there is no node, if the mesh is meant to have this family
	node     *aodv.Node // nil while there is no address
	routes   map[netip.Prefix]struct{}
	transit  map[netip.Prefix]struct{} // by their sources
	traps    []netip.Prefix
	retired  tally // the counters of earlier nodes
	salvager *salvager

	subnetPeers    subnetPeers
	failuresLogged uint64 // the node's count of failed searches when the last was logged

	gateway    netip.Addr // the last one in use, in this run or the one before
	lanWentOut aodv.Time
	wasGateway bool // when its networks were last set

	sequence aodv.Seq // where the next node starts
	store    *seqstore.Writer
}

// addRouter takes a socket that stays open until the router has stopped.
func (d *daemon) addRouter(conn *udplink.Conn, f addrplan.Family) {
	r := &router{
		d:        d,
		family:   f,
		conn:     conn,
		plan:     addrplan.Plan{Prefixes: f.Among(d.cfg.Prefixes)},
		routes:   map[netip.Prefix]struct{}{},
		retired:  tally{},
		salvager: newSalvager(),
		transit:  map[netip.Prefix]struct{}{},
	}
	r.restore()
	r.followKeys()
	r.openConflictTap()
	r.listen(conn.Receive)
	d.routers, d.undo = append(d.routers, r), append(d.undo, r.close)
}

func (r *router) close() error {
	r.stop()
	r.store.Close()
	return nil
}

// followAddresses replaces the node when its addresses change. To its neighbours that is a restart.
func (r *router) followAddresses(links []kernelroute.Interface) {
	plan, err := addrplan.Make(r.family, links, r.d.cfg.Prefixes, r.plan)
	if way := r.family.Everywhere(); err == nil && len(r.d.cfg.Uplinks) > 0 && !slices.Contains(plan.Prefixes, way) {
		plan.Prefixes = append(plan.Prefixes, way) // while its uplink is down, a gateway relays to the others
	}
	if !slices.Equal(plan.Addrs(), r.plan.Addrs()) {
		if plan.Identity() != r.plan.Identity() {
			r.plan.Own = nil // the address is gone, so nothing can be sent from it
		}
		r.stop()
	}
	moved := !slices.Equal(plan.Ranges(), r.plan.Ranges())
	if r.plan = plan; moved {
		r.d.followNetworks()
	}
	if err == nil && r.node == nil {
		err = r.start()
	}
	switch {
	case err == nil, !r.family.Wanted(links, r.d.cfg.Prefixes):
		r.problem = ""
	case err.Error() != r.problem:
		r.problem = err.Error()
		r.d.log.Warn("waiting for an address", "why", err)
	}
}

func (r *router) start() (err error) {
	r.node, err = aodv.New(r.d.cfg.Core, aodv.Options{
		Host:      r,
		Addrs:     r.plan.Addrs(),
		Rand:      rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64())),
		Now:       r.d.now(),
		Sequence:  r.sequence,
		Gateway:   r.gateway,
		Restarted: true, // no state directory can prove that neighbours have forgotten this address
		Accept:    func(addr netip.Addr) bool { return r.plan.Accepts(addr) },
	})
	if err == nil {
		r.applyNetworks()
		r.watchAddresses()
		r.node.Greet(r.d.now())
		r.d.log.Info("routing", "address", r.plan.Identity(), "prefixes", r.plan.Prefixes)
	}
	return err
}

func (r *router) stop() {
	if r.node != nil {
		r.node.Close()
		r.save()
		r.retired.add("", reflect.ValueOf(r.node.Stats()))
		r.node, r.failuresLogged = nil, 0
	}
}

func (r *router) transmitted(status radio.TxStatus) {
	position := r.d.linkByName(status.Interface)
	if position < 0 {
		return // it has left the mesh since
	}
	if addrplan.FamilyOf(status.Destination) != r.family {
		status.Destination, status.Lost = netip.Addr{}, "" // the frame still tells of the link
	}
	if r.plan.Accepts(status.Neighbour) {
		to := aodv.Hop{Addr: status.Neighbour, Interface: position}
		r.resolve(to) // while the radio reports, no probe is sent that would do it
		r.node.Transmitted(r.d.now(), to, status.Destination, status.Acked)
	}
	if status.Lost != "" && r.node.Reroutes(position) && r.plan.Accepts(status.Destination) {
		r.reroute([]byte(status.Lost))
	}
}

// requested takes the radio's verdict on a message to a neighbour.
func (r *router) requested(neighbour netip.Addr, status *udplink.Status) {
	for _, l := range r.d.links {
		if !l.retired && l.radio.Requested(status.From, status.To, status.Acked) && r.node != nil {
			r.transmitted(radio.TxStatus{Interface: l.Name, Neighbour: neighbour})
		}
	}
}

func (r *router) carried(now aodv.Time, flows []nfhook.Flow) {
	for _, f := range flows {
		if f.Source.Is4() == r.plan.Identity().Is4() {
			r.node.Carried(max(0, now-f.Age), f.Source, f.Destination)
			r.noteLAN(now-f.Age, f)
		}
	}
}

func (r *router) routing() bool { return len(r.routes)+len(r.transit) > 0 }
