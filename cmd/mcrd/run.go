package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"mcrd/internal/config"
	"mcrd/internal/daemon"
	"mcrd/internal/ratelog"
)

func runCommand() *cobra.Command {
	var flags config.Flags
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Run the routing daemon",
		Long: `Run the routing daemon in the foreground, with its log on standard error.

It finds routes when traffic needs them and puts them in the kernel.
On SIGHUP it reads its configuration and keys again, and on SIGTERM or Ctrl-C
it undoes its changes. A flag wins over the file.`,
		Example: `  mcrd run --interface wlan0
  mcrd run --interface wlan0 --prefix 10.9.0.0/16 --set ecn_threshold=0.7
  mcrd run --config /etc/mcrd/mcrd.toml`,
		Args: flagsOnly("interface"),
	}
	cmd.Flags().SortFlags = false
	cmd.Flags().StringVarP(&flags.File, "config", "c", "", "read options from the TOML `FILE`")
	given := defineOptions(cmd)
	cmd.Flags().StringArrayVar(&flags.Set, "set", nil, "change a protocol setting, as `KEY=VALUE`; repeat for several")
	check := cmd.Flags().Bool("check", false, "check the file and the flags, and exit")

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if cmd.Flags().Changed("config") && flags.File == "" {
			return usagef("--config: must not be empty")
		}
		flags.Values = given()
		cfg, err := config.Load(flags)
		switch {
		case errors.As(err, new(*config.FlagError)), errors.Is(err, config.ErrNoInterface):
			return usageError{err}
		case err != nil:
			return err
		case *check:
			_, err := fmt.Fprintln(cmd.OutOrStdout(), "The configuration is valid.")
			return err
		}
		return runDaemon(cmd.Context(), cfg, flags, cmd.ErrOrStderr())
	}
	return cmd
}

func runDaemon(ctx context.Context, cfg config.Config, flags config.Flags, stderr io.Writer) error {
	// Neither a closed terminal nor a dead log reader may end the process before it has tidied up.
	signal.Ignore(syscall.SIGPIPE)
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	reloader := daemon.Reloader{
		Load:    func() (config.Config, error) { return config.Load(flags) },
		Signals: hangups,
		Level:   new(slog.LevelVar),
	}
	reloader.Level.Set(cfg.LogLevel)
	text := slog.NewTextHandler(stderr, &slog.HandlerOptions{Level: reloader.Level})
	return daemon.Run(ctx, cfg, reloader, slog.New(ratelog.New(text)))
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
