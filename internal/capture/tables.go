package capture

import (
	"os"
	"unsafe"

	"github.com/google/gopacket/layers"
	"golang.org/x/sys/unix"
)

// ReleaseTables gives back 5 MB that linking pcapgo costs every process, a third of what an
// idle daemon may hold. pcapgo imports gopacket's layers, which fills two tables of 65,536
// decoders when the program starts. Reading files never looks at them.
//
// Call it before starting goroutines, in a program that does not decode Ethernet or PPP with gopacket.
func ReleaseTables() {
	release(layers.EthernetTypeMetadata[:])
	release(layers.PPPTypeMetadata[:])
}

// release empties a table, and lets the kernel take the pages that lie wholly inside it.
// They read as zeros afterwards, which is what they hold already.
func release(table []layers.EnumMetadata) {
	if table[0].DecodeWith != nil { // a second call should not touch every page
		clear(table)
	}
	start, page := unsafe.Pointer(&table[0]), uintptr(os.Getpagesize())
	memory := unsafe.Slice((*byte)(start), uintptr(len(table))*unsafe.Sizeof(table[0]))
	memory = memory[-uintptr(start)%page:]
	memory = memory[:uintptr(len(memory))/page*page]
	_ = unix.Madvise(memory, unix.MADV_DONTNEED) // failing only leaves the pages resident
}
