package kernelroute

import (
	"errors"
	"fmt"
	"io/fs"
)

// The values of accept_ra.
const (
	acceptNever    = "0"
	acceptAsHost   = "1"
	acceptAsRouter = "2"
)

// listeners says, by name, whether an interface accepted router advertisements only for being
// no router. The name "default" stands for those that appear later.
//
// Turning IPv6 forwarding on, even for one interface, stops all of these from accepting
// advertisements and deletes the default routes that they have learnt, unless accept_ra is 2.
type listeners map[string]bool

func findListeners(c *conf) (listeners, error) {
	names, err := c.interfaces()
	found := listeners{}
	for _, name := range names {
		found[name] = name != "all" && name != "lo" && name != TrapName &&
			c.get(name+"/accept_ra") == acceptAsHost && c.get(name+"/forwarding") == "0"
	}
	return found, err
}

// change sets accept_ra on each listener that has the value from.
func (l listeners) change(c *conf, from, to string) error {
	if l == nil {
		return nil
	}
	names, err := c.interfaces()
	errs := []error{err}
	for _, name := range names {
		listens, known := l[name]
		if (listens || !known && l["default"]) && c.get(name+"/accept_ra") == from {
			errs = append(errs, c.write(name+"/accept_ra", to))
		}
	}
	return errors.Join(errs...)
}

// keepAdvertisements must come before each write that turns IPv6 forwarding on.
func (s *sysctls) keepAdvertisements(links []Interface) (err error) {
	c := s.v6
	if s.listeners == nil && !c.forwards(links) {
		if s.listeners, err = findListeners(c); err != nil {
			return err
		}
	}
	if c.get(TrapName+"/accept_ra") == acceptAsRouter { // inherited from "default"
		err = unlessReadOnly(c.write(TrapName+"/accept_ra", acceptNever))
	}
	return errors.Join(err, s.listeners.change(c, acceptAsHost, acceptAsRouter))
}

// interfaces lists the directories, "all" and "default" among them.
func (c *conf) interfaces() ([]string, error) {
	entries, err := fs.ReadDir(c.dir.FS(), ".")
	if err != nil {
		return nil, fmt.Errorf("list %s: %w", c.dir.Name(), err)
	}
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = entry.Name()
	}
	return names, nil
}
