package aodv

import (
	"errors"
	"testing"
	"time"
)

func TestRequestUnderThisNodesAddressIsReported(t *testing.T) {
	m := newMesh(t, preset("aodv"), "S-A-D")
	s := m.at("S")
	m.pingD("S", time.Second)
	m.run(time.Second)
	own := m.messages("S", kindRequest)[0].message
	hear := func(request message) error {
		return s.node.Receive(m.now, Datagram{Hop{Addr: m.at("A").addr}, 8, request.encode()})
	}
	if err := hear(own); err != nil {
		t.Errorf("its own request came back: %v", err)
	}

	s.boot(0, true)
	m.run(time.Second)
	if err := hear(own); err != nil {
		t.Errorf("its request came back just after a restart: %v", err)
	}
	m.run(time.Second)
	if err := hear(own); !errors.Is(err, ErrAddressConflict) || s.node.Stats().AddressConflicts != 1 {
		t.Errorf("a request that it never sent gave %v and %d conflicts", err, s.node.Stats().AddressConflicts)
	}
}
