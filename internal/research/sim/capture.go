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
	c := &net.captures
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
				ip = net.spell(p)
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
