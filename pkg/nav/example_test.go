package nav_test

import (
	"fmt"
	"time"

	"mcrd/pkg/nav"
)

func Example() {
	// A CTS that reserves 7 ms, behind an empty radiotap header.
	captured := []byte{0, 0, 8, 0, 0, 0, 0, 0, 0xc4, 0, 0x58, 0x1b, 2, 0, 0, 0, 0, 1}

	meter := nav.NewMeter(nav.DefaultWindow)
	var frame nav.Frame
	var now time.Duration
	for ; now < 3*time.Second; now += 10 * time.Millisecond {
		if err := frame.Decode(nav.Radiotap, captured, len(captured)); err != nil {
			fmt.Println(err)
		}
		meter.Observe(now, &frame)
	}
	fmt.Printf("%.0f%% busy\n", 100*meter.Load(now).NAV)
	// Output: 70% busy
}

// A second Meter gives the load without a station's own traffic.
func ExampleFrame_Involves() {
	self, stranger := nav.MAC{2, 0, 0, 0, 0, 1}, nav.MAC{2, 0, 0, 0, 0, 9}
	all, others := nav.NewMeter(time.Second), nav.NewMeter(time.Second)

	for i, receiver := range []nav.MAC{self, stranger, self} {
		now := time.Duration(i) * 100 * time.Millisecond
		frame := nav.Frame{Kind: nav.CTS, Receiver: receiver, Duration: 10 * time.Millisecond}
		all.Observe(now, &frame)
		if !frame.Involves(self) {
			others.Observe(now, &frame)
		}
	}
	fmt.Println(all.Load(time.Second).NAV, others.Load(time.Second).NAV)
	// Output: 0.03 0.01
}
