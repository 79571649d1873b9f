package sim

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"mcrd/internal/research/medium/airframe"
	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/sim/stack"
)

// capture gives each node the file node-N.pcap in dir, unless dir is empty.
func (net *network) capture(dir string) error {
	if dir == "" {
		return nil
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return fmt.Errorf("cannot write captures: %w", err)
	}
	for _, n := range net.nodes {
		file, err := os.Create(filepath.Join(dir, fmt.Sprintf("node-%d.pcap", n.id)))
		if err != nil {
			return errors.Join(err, net.closeCaptures())
		}
		n.capture = airframe.NewWriter(file)
		net.captures = append(net.captures, n.capture.Flush, file.Close)
		if n.driven == nil {
			n.station.Tap(n.record)
		}
	}
	return nil
}

// record writes a frame to the node's capture, if it has one.
func (n *node) record(frame *dcf.Capture, p *stack.Packet) {
	if n.capture == nil {
		return
	}
	var ip []byte
	if p != nil {
		ip = n.net.encode(p)
	}
	n.capture.Write(frame, ip)
}

func (net *network) closeCaptures() error {
	var errs []error
	for _, step := range net.captures {
		errs = append(errs, step())
	}
	return errors.Join(errs...)
}
