package nfhook_test

import (
	"fmt"
	"log"
	"net"
	"time"

	"mcrd/pkg/nfhook"
)

// Mark a tenth of the relayed ECN-capable packets for a second, and see who sent any packets.
// It changes the machine's ruleset, so the tests run it in a network namespace.
func Example() {
	link, err := net.InterfaceByName("wlan0")
	if err != nil {
		log.Fatal(err)
	}
	hook, err := nfhook.Open(nfhook.Options{Interfaces: []string{link.Name}})
	if err != nil {
		log.Fatal(err)
	}
	defer hook.Close()

	if err := hook.SetMarkRate(link.Index, 0.1); err != nil {
		log.Print(err)
	}
	time.Sleep(time.Second)
	flows, err := hook.Flows()
	if err != nil {
		log.Print(err)
	}
	for _, f := range flows {
		fmt.Println(f.Source, "to", f.Destination, f.Age, "ago")
	}
}
