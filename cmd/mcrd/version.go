package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"
)

// release is set by the linker in deploy/build, and never changes afterwards.
var release string

func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Name this build",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := fmt.Fprintln(cmd.OutOrStdout(), "mcrd version", version())
			return err
		},
	}
}

// version names the source, the compiler and the target. Outside a release, the source's name is
// the one that the go command derives from git.
func version() string {
	source := "(devel)"
	if info, ok := debug.ReadBuildInfo(); ok {
		source = cmp.Or(info.Main.Version, source)
	}
	return fmt.Sprintf("%s (%s, %s/%s%s)", cmp.Or(release, source), runtime.Version(), runtime.GOOS, runtime.GOARCH, edition)
}
