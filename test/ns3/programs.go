package ns3

import (
	"context"
	"embed"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

//go:embed programs
var programs embed.FS

// Installed reports whether g++ is there, and finds ns-3's libraries (Debian's libns3-dev).
func Installed() bool {
	// The compiler prints the bare name of a library that it cannot find.
	path, err := exec.Command("g++", "-print-file-name=libns3-wifi.so").Output()
	return err == nil && filepath.IsAbs(string(path))
}

// build compiles one of the programs in an empty directory, and returns its path.
func build(ctx context.Context, dir, name string) (string, error) {
	if err := os.CopyFS(dir, programs); err != nil {
		return "", err
	}
	program := filepath.Join(dir, name)
	args := []string{"-std=c++17", "-o", program, filepath.Join(dir, "programs", name+".cc")}
	for _, module := range []string{"aodv", "applications", "internet", "wifi", "mobility", "propagation", "network", "core"} {
		args = append(args, "-lns3-"+module)
	}
	if out, err := exec.CommandContext(ctx, "g++", args...).CombinedOutput(); err != nil {
		return "", fmt.Errorf("compiling %s.cc, which needs g++ and libns3-dev: %w\n%s", name, err, out)
	}
	return program, nil
}
