package main

import (
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"mcrd/internal/auth"
	"mcrd/internal/auth/keyfile"
)

func keygenCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "keygen",
		Short: "Print a new key file",
		Long: `Print a key file with one new key. Give every node a copy, and name it with --key-file.

If standard output is a file that everyone can read, it is made private first.`,
		Example: `  mcrd keygen > mesh.key
  mcrd keygen >> mesh.key    # a second key, to rotate to`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := makePrivate(cmd.OutOrStdout()); err != nil {
				fmt.Fprintln(cmd.ErrOrStderr(), "mcrd: other users can read the key:", err)
			}
			_, err := io.WriteString(cmd.OutOrStdout(), keyfile.Format(auth.NewKey()))
			return err
		},
	}
}

// makePrivate closes a file that the shell has created under the usual umask.
func makePrivate(out io.Writer) error {
	const others = 0o007
	f, ok := out.(*os.File)
	if !ok {
		return nil
	}
	info, err := f.Stat()
	if err != nil || !info.Mode().IsRegular() || info.Mode()&others == 0 {
		return err
	}
	return f.Chmod(0o600)
}
