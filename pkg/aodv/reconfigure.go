package aodv

// Reconfigure changes the node's settings, and keeps its routes. A new metric applies
// from each route's next search. After an error nothing has changed.
func (n *Node) Reconfigure(now Time, cfg Config) error {
	if err := cfg.Validate(); err != nil {
		return err
	}
	n.tick(now)
	if cfg.RequestRateLimit != n.cfg.RequestRateLimit {
		n.requestLimit = newLimiter(cfg.RequestRateLimit)
	}
	if cfg.ErrorRateLimit != n.cfg.ErrorRateLimit {
		n.errorLimit = newLimiter(cfg.ErrorRateLimit)
	}
	hadETX := n.cfg.ETX
	n.cfg, n.metrics = cfg, newMetrics(&cfg)
	if cfg.ETX != hadETX {
		n.measureAfresh()
	}
	n.routes.limit, n.floods.limit = cfg.MaxRoutes, cfg.mostFloods()
	n.timers.stop(&n.hello.timer)
	n.hello.paths = 0
	n.startHellos()
	for _, r := range n.routes.entries {
		if cfg.CongTestInterval == 0 {
			n.forgetDetour(r)
		}
	}
	return nil
}
