package kernelroute

import (
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"os"
	"path"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

// sysctls changes the kernel's settings and remembers how to undo that.
type sysctls struct {
	v4              *conf
	v6, neighbours6 *conf     // nil on a kernel without IPv6
	listeners       listeners // nil until IPv6 forwarding is turned on
}

// A conf is one family's directory of per-interface settings.
type conf struct {
	// dir stays open because a path under /proc/sys/net means the namespace of the calling thread.
	dir   *os.Root
	saved []setting // first values, in the order in which to write them back
}

type setting struct{ name, value string }

const allForwarding = "all/forwarding" // for IPv4, another name of ip_forward

func openSysctls() (*sysctls, error) {
	v4, err := os.OpenRoot("/proc/sys/net/ipv4/conf")
	if err != nil {
		return nil, fmt.Errorf("open sysctls: %w", err)
	}
	s := &sysctls{v4: &conf{dir: v4}}
	if v6, err := os.OpenRoot("/proc/sys/net/ipv6/conf"); err == nil {
		s.v6 = &conf{dir: v6}
	}
	if dir, err := os.OpenRoot("/proc/sys/net/ipv6/neigh"); err == nil {
		s.neighbours6 = &conf{dir: dir}
	}
	return s, nil
}

// answerAsProxy has an interface answer for its proxy entries, without the usual wait of up to 0.8 s.
func (s *sysctls) answerAsProxy(name string) error {
	if s.v6 == nil || s.neighbours6 == nil {
		return nil
	}
	return errors.Join(s.v6.set(name+"/proxy_ndp", "1"), s.neighbours6.set(name+"/proxy_delay", "0"))
}

// apply configures the families that the mesh uses, and leaves the other alone.
func (s *sysctls) apply(links []Interface, prefixes []netip.Prefix) error {
	var errs []error
	if slices.ContainsFunc(prefixes, inet.has) {
		errs = append(errs, s.apply4(links))
	}
	if s.v6 != nil && hasIPv6(prefixes) {
		errs = append(errs, s.keepAdvertisements(links), s.v6.forward(links), s.v6.write(TrapName+"/disable_ipv6", "0"))
	}
	return errors.Join(errs...)
}

func (s *sysctls) apply4(links []Interface) error {
	const off, strict, loose = "0", "1", "2"
	c := s.v4
	// A relay sends packets out where they came in, which is just what provokes a redirect.
	// The kernel sends one if either "all" or the interface says so.
	errs := []error{c.forward(links), c.set("all/send_redirects", "0")}
	for _, link := range links {
		errs = append(errs, c.set(link.Name+"/send_redirects", "0"), unlessReadOnly(c.answerARP(link.Name, len(links) > 1)))
		// The way back to a new neighbour is the trap, so a strict filter would drop its
		// datagrams and its ARP. "all" guards the other interfaces too and stays as it is;
		// the greater of the two values counts, so loose is then the least to be had.
		switch c.get("all/rp_filter") {
		case off:
			errs = append(errs, c.set(link.Name+"/rp_filter", off))
		case strict:
			errs = append(errs, c.set(link.Name+"/rp_filter", loose))
		}
	}
	return errors.Join(errs...)
}

// unlessReadOnly excuses a setting that most nodes can do without.
func unlessReadOnly(err error) error {
	if errors.Is(err, unix.EROFS) {
		return nil
	}
	return err
}

// answerARP has an interface answer neighbours that are outside its subnet or have no route yet.
// If the node has other mesh interfaces, it must answer for their addresses too.
func (c *conf) answerARP(name string, forOthers bool) error {
	// The values of arp_ignore. The greater of the interface's and that of "all" counts.
	const anyAddress, ownAddress, ownSubnet, anyButHostScope = "0", "1", "2", "3"
	all, enough := c.get("all/arp_ignore"), ownAddress
	if forOthers {
		enough = anyAddress
	}
	var err error
	switch now := max(all, c.get(name+"/arp_ignore")); {
	case now <= enough || now > ownSubnet:
	case all <= enough:
		err = c.set(name+"/arp_ignore", enough)
	default:
		err = c.set(name+"/arp_ignore", anyButHostScope)
	}
	return errors.Join(err, c.set(name+"/arp_filter", "0"))
}

// forwards reports whether forwarding is on already, for the node and each of the interfaces.
func (c *conf) forwards(links []Interface) bool {
	return c.get(allForwarding) != "0" && !slices.ContainsFunc(links, func(l Interface) bool { return c.get(l.Name+"/forwarding") == "0" })
}

// forward turns forwarding on, and has the mesh interfaces ignore redirects.
func (c *conf) forward(links []Interface) error {
	var errs []error
	if c.get(allForwarding) == "0" {
		// A write to this switch, now and again on restoring it, overwrites these others.
		others, err := fs.Glob(c.dir.FS(), "*/forwarding")
		if err != nil {
			return fmt.Errorf("list sysctls: %w", err)
		}
		c.save(allForwarding)
		for _, name := range append(others, "all/accept_redirects") {
			c.save(name)
		}
		errs = append(errs, c.set(allForwarding, "1"))
	}
	for _, link := range links {
		errs = append(errs, c.set(link.Name+"/forwarding", "1"), c.set(link.Name+"/accept_redirects", "0"))
	}
	return errors.Join(errs...)
}

// get returns "" for a setting whose interface does not exist.
func (c *conf) get(name string) string {
	value, err := c.dir.ReadFile(name)
	if err != nil {
		return ""
	}
	return strings.TrimSpace(string(value))
}

func (c *conf) save(name string) {
	value := c.get(name)
	if value == "" || slices.ContainsFunc(c.saved, func(s setting) bool { return s.name == name }) {
		return
	}
	at := len(c.saved)
	if name == allForwarding {
		at = 0
	}
	c.saved = slices.Insert(c.saved, at, setting{name, value})
}

func (c *conf) set(name, value string) error {
	if c.get(name) != value {
		c.save(name)
	}
	return c.write(name, value)
}

// write skips a value that is right already, so a container with a read-only /proc/sys
// works if it was started with the right settings.
func (c *conf) write(name, value string) error {
	if now := c.get(name); now == value || now == "" {
		return nil
	}
	f, err := c.dir.OpenFile(name, os.O_WRONLY, 0)
	if err == nil {
		_, err = f.WriteString(value)
		err = errors.Join(err, f.Close())
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("set %s to %s (if /proc/sys is read-only, set it beforehand): %w",
			path.Join(c.dir.Name(), name), value, err)
	}
	return nil
}

func (s *sysctls) confs() []*conf {
	return slices.DeleteFunc([]*conf{s.v4, s.v6, s.neighbours6}, func(c *conf) bool { return c == nil })
}

// release restores the settings of the interfaces that have left the mesh.
func (s *sysctls) release(before, now []Interface) error {
	var errs []error
	for _, l := range before {
		if !slices.ContainsFunc(now, func(m Interface) bool { return m.Name == l.Name }) {
			for _, c := range s.confs() {
				errs = append(errs, c.release(l.Name))
			}
		}
	}
	return errors.Join(errs...)
}

// release leaves an interface forwarding if that was turned on for the whole node.
func (c *conf) release(name string) error {
	var errs []error
	wholeNode := len(c.saved) > 0 && c.saved[0].name == allForwarding
	c.saved = slices.DeleteFunc(c.saved, func(old setting) bool {
		if path.Dir(old.name) != name || wholeNode && path.Base(old.name) == "forwarding" {
			return false
		}
		errs = append(errs, c.write(old.name, old.value))
		return true
	})
	return errors.Join(errs...)
}

func (s *sysctls) close() error {
	var errs []error
	for _, c := range s.confs() {
		for _, old := range c.saved {
			errs = append(errs, c.write(old.name, old.value))
		}
	}
	// This comes last, since restoring an interface's forwarding may turn it on.
	errs = append(errs, s.listeners.change(s.v6, acceptAsRouter, acceptAsHost))
	for _, c := range s.confs() {
		errs = append(errs, c.dir.Close())
	}
	return errors.Join(errs...)
}
