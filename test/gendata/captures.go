package main

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/pcapgo"
)

// captures returns the capture files, and expected.tsv, which has their answers.
func captures() files {
	made := files{}
	table := []byte("file\tframes\trts\tcts\tnav_us\tairtime_us\tdamaged\n")
	add := func(name string, content []byte, a answer) {
		made[name] = content
		table = fmt.Appendf(table, "%s\t%d\t%d\t%d\t%d\t%d\t%d\n", name, a.frames, a.rts, a.cts, a.nav, a.airtime, a.damaged)
	}
	usual := pcap{order: binary.LittleEndian, unit: time.Microsecond, snapLen: 65535}
	everyPattern := []pattern{protected, ctsToSelf, acknowledged, unanswered, truncated, overlapping, polled}
	legacy, ht := traffic(28, false, everyPattern...), traffic(49, true, everyPattern...)
	withTSFT := radiotap{clock: func(at int) uint64 { return 1<<40 + uint64(at) }}.driver()

	whole := usual.file(withTSFT, legacy.frames)
	add("tsft.pcap", whole, legacy.answer)
	add("no-tsft.pcap.gz", gzipped(usual.file(radiotap{}.driver(), legacy.frames)), legacy.answer)

	// The host's stamps are of no use here, and the radio's wrap in the middle of an exchange.
	batching := radiotap{vendor: true, clock: func(at int) uint64 { return uint64(uint32(at - 21*spacing - 50)) }}.driver()
	batching.batch = 4 * spacing
	add("batched-tsft-wraps.pcap", usual.file(batching, ht.frames), ht.answer)

	unusual := pcap{order: binary.BigEndian, unit: time.Nanosecond, snapLen: 64}
	add("big-endian-nanosecond-snapped.pcap", unusual.file(withTSFT, ht.frames), ht.answer)

	damaged := traffic(21, false, faulty(flagged), protected, faulty(wrongFCS), faulty(version1), faulty(zeroFCS))
	add("damaged.pcap", usual.file(withTSFT, damaged.frames), damaged.answer)

	interrupted := usual.file(withTSFT, append(slices.Clone(damaged.frames), frame{start: 21 * spacing, kind: typeCTS, duration: 999}))
	add("cut-short.pcap", interrupted[:len(interrupted)-5], damaged.answer)

	// Without a rate, the first frame of each exchange seems to take no time.
	const exchanges = 10
	unrated := traffic(exchanges, false, protected, ctsToSelf)
	unrated.airtime -= exchanges * control
	add("bare.pcap", usual.file(bare(), unrated.frames), unrated.answer)

	short := traffic(14, false, everyPattern...)
	add("three-radios.pcapng.gz",
		gzipped(pcapng(heard{withTSFT, legacy.frames}, heard{ppi(), damaged.frames}, heard{prism(), short.frames})),
		legacy.plus(damaged.answer).plus(short.answer))

	routing := aodvTraffic()
	add("aodv.pcap", usual.file(withTSFT, routing.frames), routing.answer)

	made["expected.tsv"] = table
	return made
}

// hostTime is the host's clock so many microseconds into a capture.
func hostTime(at int) time.Time { return time.Unix(1_700_000_000, 900e6+1000*int64(at)) }

// A pcap is a variety of the pcap format. pcapgo writes only little-endian files.
type pcap struct {
	order   binary.ByteOrder
	unit    time.Duration
	snapLen int
}

func (p pcap) file(d driver, frames []frame) []byte {
	magic := uint32(0xa1b2c3d4)
	if p.unit == time.Nanosecond {
		magic = 0xa1b23c4d
	}
	b := pack(p.order, magic, []uint16{2, 4}, []uint32{0, 0, uint32(p.snapLen), uint32(d.link)})
	for _, f := range frames {
		packet, at := d.wrap(f), hostTime(d.stamp(f))
		kept := packet[:min(len(packet), p.snapLen)]
		record := []uint32{uint32(at.Unix()), uint32(at.Nanosecond() / int(p.unit)), uint32(len(kept)), uint32(len(packet))}
		b = append(b, pack(p.order, record, kept)...)
	}
	return b
}

// heard is what one radio captured.
type heard struct {
	driver
	frames []frame
}

// pcapng gives each radio an interface, and a clock that is years from the others'. Their frames alternate.
func pcapng(radios ...heard) []byte {
	describe := func(i int) pcapgo.NgInterface {
		return pcapgo.NgInterface{Name: fmt.Sprint("mon", i), LinkType: radios[i].link, TimestampResolution: 9}
	}
	var file bytes.Buffer
	w, err := pcapgo.NewNgWriterInterface(&file, describe(0), pcapgo.NgWriterOptions{})
	must(err)
	for i := 1; i < len(radios); i++ {
		_, err := w.AddInterface(describe(i))
		must(err)
	}
	for n, more := 0, true; more; n++ {
		more = false
		for i, radio := range radios {
			if n >= len(radio.frames) {
				continue
			}
			more = true
			packet, at := radio.wrap(radio.frames[n]), hostTime(radio.stamp(radio.frames[n])).UTC().AddDate(-5*i, 0, 0)
			must(w.WritePacket(gopacket.CaptureInfo{Timestamp: at, CaptureLength: len(packet), Length: len(packet), InterfaceIndex: i}, packet))
		}
	}
	must(w.Flush())
	return file.Bytes()
}

func gzipped(plain []byte) []byte {
	var file bytes.Buffer
	w := gzip.NewWriter(&file)
	_, err := w.Write(plain)
	must(errors.Join(err, w.Close()))
	return file.Bytes()
}
