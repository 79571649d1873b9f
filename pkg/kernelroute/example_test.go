package kernelroute_test

import (
	"log"
	"net/netip"

	"mcrd/pkg/kernelroute"
)

// The least of routing protocols: every destination is behind one neighbour, if the link is up.
// It changes the machine's routes, so go test compiles it without running it.
func Example() {
	table, err := kernelroute.Open(kernelroute.Options{
		Interfaces: []string{"wlan0"},
		Prefixes:   []netip.Prefix{netip.MustParsePrefix("10.9.0.0/24")},
	})
	if err != nil {
		log.Fatal(err)
	}
	defer table.Close()
	go func() {
		for range table.Changes() {
			if err := table.Sync(); err != nil {
				log.Print(err)
			}
		}
	}()

	relay := netip.MustParseAddr("10.9.0.2")
	for {
		packet, err := table.ReadPacket()
		if err != nil {
			return
		}
		link := table.Interfaces()[0]
		if link.Up && table.Replace(netip.PrefixFrom(packet.Destination(), 32), relay, link.Index) == nil {
			err = table.Release(packet, link.Index)
		} else {
			err = table.Reject(packet)
		}
		if err != nil {
			log.Print(err)
		}
	}
}
