package kernelroute_test

import (
	"fmt"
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

// An interface that is missing is no error, since it may yet come.
func ExampleReadInterfaces() {
	links, err := kernelroute.ReadInterfaces([]string{"lo", "unplugged0"})
	if err != nil {
		log.Fatal(err)
	}
	for _, link := range links {
		fmt.Println(link.Name, "exists:", link.Index != 0)
	}
	// Output:
	// lo exists: true
	// unplugged0 exists: false
}
