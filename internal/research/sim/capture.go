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
		writer := airframe.NewWriter(file)
		net.captures = append(net.captures, writer.Flush, file.Close)
		n.station.Tap(func(frame *dcf.Capture, p *stack.Packet) {
			var ip []byte
			if p != nil {
				ip = net.encode(p)
			}
			writer.Write(frame, ip)
		})
	}
	return nil
}

func (net *network) closeCaptures() error {
	var errs []error
	for _, step := range net.captures {
		errs = append(errs, step())
	}
	return errors.Join(errs...)
}
