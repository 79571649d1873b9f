package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"mcrd/internal/input/suggest"
)

// A usageError is a command line that parses but makes no sense.
type usageError struct{ error }

func usagef(format string, args ...any) error {
	return usageError{fmt.Errorf(format, args...)}
}

// flagsOnly refuses arguments, and names the flag that was probably meant.
func flagsOnly(likely string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 {
			return nil
		}
		return usagef("%s takes only flags, such as --%s, and %q is not one", cmd.Name(), likely, args[0])
	}
}

// suggestFlag adds the nearest flag to the error for an unknown one.
func suggestFlag(cmd *cobra.Command, err error) error {
	name, unknown := strings.CutPrefix(err.Error(), "unknown flag: ")
	if !unknown {
		return err
	}
	var known []string
	cmd.Flags().VisitAll(func(f *pflag.Flag) { known = append(known, f.Name) })
	return fmt.Errorf("%w%s", err, suggest.Hint(strings.TrimPrefix(name, "--"), known))
}

// refuseUnknownTopics mends cobra's own commands, which answer a slip with help and exit 0.
func refuseUnknownTopics(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		switch cmd.Name() {
		case "help":
			cmd.Args = func(_ *cobra.Command, args []string) error {
				// Find fails only for an unknown command, which is then the first of the rest.
				if parent, rest, _ := root.Find(args); len(rest) > 0 {
					return unknownCommand(parent, rest[0])
				}
				return nil
			}
		case "completion":
			cmd.Args = cobra.ArbitraryArgs
			cmd.RunE = func(cmd *cobra.Command, args []string) error {
				if len(args) > 0 {
					return unknownCommand(cmd, args[0])
				}
				return usagef("completion needs a shell; choose from %s", strings.Join(subcommands(cmd), ", "))
			}
		}
	}
}

func unknownCommand(parent *cobra.Command, name string) error {
	known := subcommands(parent)
	if len(known) == 0 {
		return usagef("%s has no commands of its own, and so no %q", parent.CommandPath(), name)
	}
	return usagef("%s has no command %q%s; choose from %s", parent.CommandPath(), name, suggest.Hint(name, known), strings.Join(known, ", "))
}

func subcommands(parent *cobra.Command) (names []string) {
	for _, cmd := range parent.Commands() {
		if cmd.IsAvailableCommand() {
			names = append(names, cmd.Name())
		}
	}
	return names
}

// refuseBlank refuses the first of the named flags that was given with nothing in it, as an unset shell variable does.
func refuseBlank(flags *pflag.FlagSet, names ...string) error {
	for _, name := range names {
		value := flags.Lookup(name).Value
		text := value.String()
		if list, ok := value.(pflag.SliceValue); ok {
			text = strings.Join(list.GetSlice(), "")
		}
		if flags.Changed(name) && strings.TrimSpace(text) == "" {
			return usagef("--%s: must not be empty", name)
		}
	}
	return nil
}

func requireBetween(name string, value, least, most time.Duration) error {
	if value < least || value > most {
		return usagef("--%s: %v is not between %v and %v", name, value, least, most)
	}
	return nil
}
