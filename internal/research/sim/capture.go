package sim

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"

	"mcrd/internal/research/medium/airframe"
	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/sim/stack"
	"mcrd/internal/research/sim/tcp"
	"mcrd/internal/research/world"
	"mcrd/pkg/aodv"
)

// In a capture, a flow goes from a port of its own to the discard port, or the echo port for pings.
const (
	firstFlowPort = 49152
	flowPorts     = 16384
	echoPort      = 7
	discardPort   = 9
)

// captures holds the files into which the nodes' monitors write.
type captures struct {
	files   []*os.File
	writers []*airframe.Writer
}

// capture gives each node the file node-N.pcap in dir, unless dir is empty.
func (net *network) capture(dir string) error {
	if dir == "" {
		return nil
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return fmt.Errorf("cannot write captures: %w", err)
	}
	c, buffer := &net.captures, gopacket.NewSerializeBuffer()
	for _, n := range net.nodes {
		file, err := os.Create(filepath.Join(dir, fmt.Sprintf("node-%d.pcap", n.id)))
		if err != nil {
			return errors.Join(err, c.close())
		}
		writer := airframe.NewWriter(file)
		c.files, c.writers = append(c.files, file), append(c.writers, writer)
		n.station.Tap(func(frame *dcf.Capture, p *stack.Packet) {
			var ip []byte
			if p != nil {
				if err := net.serialize(buffer, p); err != nil {
					net.failure = err
				}
				ip = buffer.Bytes()
			}
			writer.Write(frame, ip)
		})
	}
	return nil
}

func (c *captures) close() error {
	var errs []error
	for i, file := range c.files {
		errs = append(errs, c.writers[i].Flush(), file.Close())
	}
	return errors.Join(errs...)
}

// serialize spells a packet out. Its payload is zeros, and so is any header that has no wire format.
func (net *network) serialize(buffer gopacket.SerializeBuffer, p *stack.Packet) error {
	ip := &layers.IPv4{
		Version: 4, TTL: p.TTL, TOS: ecnBits(p), Protocol: layers.IPProtocolUDP, SrcIP: ipOf(p.Src), DstIP: ipOf(p.Dst),
	}
	udp := &layers.UDP{SrcPort: discardPort, DstPort: discardPort}
	var transport interface {
		gopacket.SerializableLayer
		SetNetworkLayerForChecksum(gopacket.NetworkLayer) error
	} = udp
	payload := p.Message
	switch {
	case payload != nil:
		udp.SrcPort, udp.DstPort = aodv.Port, aodv.Port
	case p.Data != nil && net.flows[p.Data.Flow].sender != nil:
		ip.Protocol, transport = layers.IPProtocolTCP, tcpHeader(p, net.flows[p.Data.Flow].Size)
		payload = make([]byte, p.WireSize()-tcp.HeaderSize)
	default:
		if p.Data != nil {
			udp.SrcPort, udp.DstPort = net.udpPorts(p)
		}
		payload = make([]byte, max(p.WireSize()-stack.UDPOverhead, 0))
	}
	if err := transport.SetNetworkLayerForChecksum(ip); err != nil {
		return err
	}
	options := gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}
	return gopacket.SerializeLayers(buffer, options, ip, transport, gopacket.Payload(payload))
}

func tcpHeader(p *stack.Packet, segmentSize int) *layers.TCP {
	s, port := p.Segment, layers.TCPPort(flowPort(p))
	header := &layers.TCP{SrcPort: port, DstPort: discardPort, ACK: true, ECE: s.ECE, CWR: s.CWR, Window: math.MaxUint16}
	if offset := uint32(s.Seq * int64(segmentSize)); s.Ack {
		header.SrcPort, header.DstPort, header.Ack = discardPort, port, offset
	} else {
		header.Seq = offset
	}
	return header
}

func (net *network) udpPorts(p *stack.Packet) (src, dst layers.UDPPort) {
	own := layers.UDPPort(flowPort(p))
	switch {
	case p.Request != nil:
		return echoPort, own
	case net.flows[p.Data.Flow].Kind == world.Ping:
		return own, echoPort
	}
	return own, discardPort
}

func flowPort(p *stack.Packet) int { return firstFlowPort + p.Data.Flow%flowPorts }

func ecnBits(p *stack.Packet) uint8 {
	const ect0, ce = 0b10, 0b11
	switch {
	case p.Segment.CE:
		return ce
	case p.Segment.ECT:
		return ect0
	}
	return 0
}

func ipOf(node int) []byte {
	if node == stack.Broadcast {
		return []byte{255, 255, 255, 255}
	}
	return stack.Addr(node).AsSlice()
}
