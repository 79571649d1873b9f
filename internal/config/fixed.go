package config

// KeepFixed gives c the running daemon's value of whatever only a restart can change.
// It returns the keys that differed.
func (c *Config) KeepFixed(running Config) (differed []string) {
	keep(&differed, "load_source", &c.LoadSource, running.LoadSource)
	keep(&differed, "load_window", &c.Core.LoadWindow, running.Core.LoadWindow)
	keep(&differed, "ecn_ramp", &c.Core.ECNRamp, running.Core.ECNRamp) // it shapes the nftables ruleset
	keep(&differed, "socket", &c.Socket, running.Socket)
	keep(&differed, "state_dir", &c.StateDir, running.StateDir)
	keep(&differed, "metrics", &c.Metrics, running.Metrics)
	return differed
}

func keep[T comparable](differed *[]string, key string, value *T, running T) {
	if *value != running {
		*differed, *value = append(*differed, key), running
	}
}
