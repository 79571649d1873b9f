package main

import (
	"errors"

	"github.com/spf13/cobra"

	"mcrd/internal/config"
)

// defineConfig adds the flags that configure a daemon. The result reads them and the file that they
// name, afresh at each call.
func defineConfig(cmd *cobra.Command) func() (config.Config, error) {
	cmd.Flags().SortFlags = false
	file := cmd.Flags().StringP("config", "c", "", "read options from the TOML `FILE`")
	given := defineOptions(cmd)
	set := cmd.Flags().StringArray("set", nil, "change a protocol setting, as `KEY=VALUE`; repeat for several")
	return func() (config.Config, error) {
		if err := refuseBlank(cmd.Flags(), "config"); err != nil {
			return config.Config{}, err
		}
		cfg, err := config.Load(config.Flags{File: *file, Values: given(), Set: *set})
		if errors.As(err, new(*config.FlagError)) || errors.Is(err, config.ErrNoInterface) {
			err = usageError{err}
		}
		return cfg, err
	}
}

// defineOptions adds a flag for each option. The result returns those that the user gave.
func defineOptions(cmd *cobra.Command) func() map[string][]string {
	values := map[string]*[]string{}
	for _, o := range config.Options() {
		usage := o.Usage
		if o.Default != "" {
			usage += " (default: " + o.Default + ")"
		}
		define := cmd.Flags().StringArrayP
		if o.List {
			define = cmd.Flags().StringSliceP // also splits at commas
		}
		values[o.Key] = define(o.Flag(), o.Short, nil, usage)
	}
	return func() map[string][]string {
		given := map[string][]string{}
		for key, list := range values {
			if *list != nil {
				given[key] = *list
			}
		}
		return given
	}
}
