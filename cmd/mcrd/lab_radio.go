//go:build !router

package main

import (
	"github.com/spf13/pflag"

	"mcrd/internal/radio/nl80211"
	"mcrd/internal/research/lab"
	"mcrd/internal/research/lab/wifi"
	"mcrd/internal/research/world"
)

// radioFlags choose the lab's backend.
type radioFlags struct{ kind, mode string }

func (f *radioFlags) register(flags *pflag.FlagSet) {
	flags.StringVar(&f.kind, "radio", "tap", "the `KIND` of the nodes' radios: tap, or hwsim to pass through the kernel's Wi-Fi stack")
	flags.StringVar(&f.mode, "mode", "ibss", "the `MODE` of hwsim radios: ibss, or mesh for 802.11s with forwarding off")
}

func (f *radioFlags) check(flags *pflag.FlagSet) error {
	switch {
	case f.kind != "tap" && f.kind != "hwsim":
		return usagef("--radio: %q is neither tap nor hwsim", f.kind)
	case f.mode != "ibss" && f.mode != "mesh":
		return usagef("--mode: %q is neither ibss nor mesh (802.11s)", f.mode)
	case flags.Changed("mode") && f.kind != "hwsim":
		return usagef("--mode needs --radio hwsim")
	}
	return nil
}

// backend returns nil for the lab's default.
func (f *radioFlags) backend(w *world.World) (lab.Backend, error) {
	switch {
	case f.kind == "tap":
		return nil, nil //nolint:nilnil // See above.
	case w.Driver != nil:
		return nil, usagef("radio.driver = %q does not go with --radio hwsim, which is a driver itself", w.Driver.Name)
	case f.mode == "mesh":
		return wifi.Backend{Mode: nl80211.MeshPoint, Config: w.Radio}, nil
	}
	return wifi.Backend{Mode: nl80211.AdHoc, Config: w.Radio}, nil
}
