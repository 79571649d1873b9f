package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"mcrd/internal/config"
	"mcrd/internal/daemon"
	"mcrd/internal/daemon/ratelog"
)

func runCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Run the routing daemon",
		Long: `Run the routing daemon in the foreground, with its log on standard error.

It finds routes when traffic needs them and puts them in the kernel.
On SIGHUP it reads its configuration and keys again, and on SIGTERM or Ctrl-C
it undoes its changes. A flag wins over the file.`,
		Example: `  mcrd run --interface wlan0
  mcrd run --interface wlan0 --prefix 10.9.0.0/16 --set tolerance=0
  mcrd run --config /etc/mcrd/mcrd.toml`,
		Args: flagsOnly("interface"),
	}
	load := defineConfig(cmd)
	check := cmd.Flags().Bool("check", false, "check the file and the flags, and exit")

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		cfg, err := load()
		switch {
		case err != nil:
			return err
		case *check:
			_, err := fmt.Fprintln(cmd.OutOrStdout(), "The configuration is valid.")
			return err
		}
		return runDaemon(cmd.Context(), cfg, load, cmd.ErrOrStderr())
	}
	return cmd
}

func runDaemon(ctx context.Context, cfg config.Config, load func() (config.Config, error), stderr io.Writer) error {
	// Neither a closed terminal nor a dead log reader may end the process before it has tidied up.
	signal.Ignore(syscall.SIGPIPE)
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	level := new(slog.LevelVar)
	level.Set(cfg.LogLevel)
	log := slog.New(ratelog.New(slog.NewTextHandler(stderr, &slog.HandlerOptions{Level: level})))
	return daemon.Run(ctx, cfg, daemon.Options{Log: log, Level: level, Reload: load, Hangups: hangups, Medium: emulatedMedium()})
}
