package daemon

import (
	"time"

	"mcrd/internal/auth"
)

func (d *daemon) logKeys() {
	if len(d.cfg.Keys) == 0 {
		d.log.Warn("no key, so anyone in range can change routes; see 'mcrd keygen' and --key-file")
	} else {
		d.log.Info("authenticating", "keys", d.fingerprints())
	}
}

// followKeys brings the guard in line with the configuration.
func (r *router) followKeys() {
	switch keys := r.d.cfg.Keys; {
	case len(keys) == 0:
		r.guard = nil
	case r.guard == nil:
		r.guard = auth.NewGuard(time.Now(), keys, &r.d.counters.Auth)
	default:
		r.guard.SetKeys(keys)
	}
}

func (d *daemon) fingerprints() []string {
	all := []string{}
	for _, key := range d.cfg.Keys {
		all = append(all, key.String())
	}
	return all
}
