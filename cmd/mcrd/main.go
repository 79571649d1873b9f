package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"
)

const (
	exitFailure = 1
	exitUsage   = 2
)

// signalGrace is how long repeats of a signal count as the same request. timeout(1) signals both
// the process and its group, and the second must not cut short the daemon's tidying up.
const signalGrace = 2 * time.Second

func main() {
	os.Exit(execute(untilSignal(), os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// untilSignal returns a context that ends at SIGINT or SIGTERM. A later one ends the process.
func untilSignal() context.Context {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, func() { time.AfterFunc(signalGrace, stop) })
	return ctx
}

// An exitError ends the program without a message, since all has been said: by another process, or in a report.
type exitError int

func (s exitError) Error() string { return fmt.Sprint("exit status ", int(s)) }

// execute runs one command line and returns its exit code.
func execute(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	// Whatever fails before a command's body starts is cobra refusing the command line.
	started := false
	root := &cobra.Command{
		Use:              "mcrd",
		Short:            "A mesh routing daemon that routes around busy airspace",
		Version:          version(),
		SilenceErrors:    true,
		SilenceUsage:     true,
		PersistentPreRun: func(*cobra.Command, []string) { started = true },
		RunE:             func(*cobra.Command, []string) error { return usagef("no command given") },
	}
	root.AddCommand(commands()...)
	root.AddCommand(researchCommands()...)
	root.SetFlagErrorFunc(suggestFlag)
	root.SetArgs(args)
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)
	refuseUnknownTopics(root)

	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	if code, ok := errors.AsType[exitError](err); ok {
		return int(code)
	}
	fmt.Fprintln(stderr, "mcrd:", err)
	if !started || errors.As(err, new(usageError)) {
		fmt.Fprintf(stderr, "See '%s --help'.\n", cmd.CommandPath())
		return exitUsage
	}
	return exitFailure
}
