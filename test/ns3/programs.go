package ns3

import (
	"bytes"
	"context"
	"embed"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

//go:embed programs
var sources embed.FS

// Installed reports whether g++ is there, and finds ns-3's libraries (Debian's libns3-dev).
func Installed() bool {
	// The compiler prints the bare name of a library that it cannot find.
	path, err := exec.Command("g++", "-print-file-name=libns3-wifi.so").Output()
	return err == nil && filepath.IsAbs(string(path))
}

// Compile builds a program that needs these modules of ns-3 beside those for Wi-Fi and IP.
func Compile(ctx context.Context, source, program string, modules ...string) error {
	args := []string{"-std=c++17", "-pthread", "-o", program, source}
	for _, module := range append(modules, "internet", "wifi", "mobility", "network", "core") {
		args = append(args, "-lns3-"+module)
	}
	if out, err := exec.CommandContext(ctx, "g++", args...).CombinedOutput(); err != nil {
		return fmt.Errorf("compiling %s, which needs g++ and libns3-dev: %w\n%s", source, err, out)
	}
	return nil
}

// Programs are the compiled cell.cc and mesh.cc.
type Programs struct{ dir string }

// Build compiles the programs in an empty directory.
func Build(ctx context.Context, dir string) (*Programs, error) {
	if err := os.CopyFS(dir, sources); err != nil {
		return nil, err
	}
	for _, name := range []string{"cell", "mesh"} {
		source := filepath.Join(dir, "programs", name+".cc")
		if err := Compile(ctx, source, filepath.Join(dir, name), "aodv", "applications", "propagation"); err != nil {
			return nil, err
		}
	}
	return &Programs{dir}, nil
}

// run returns the one number that a program prints, and its processor time.
func (p *Programs) run(ctx context.Context, name, options string) (float64, time.Duration, error) {
	var log bytes.Buffer
	cmd := exec.CommandContext(ctx, filepath.Join(p.dir, name), strings.Fields(options)...)
	cmd.Stderr = &log
	out, err := cmd.Output()
	if err != nil {
		return 0, 0, fmt.Errorf("%s %s: %w\n%s", name, options, err, &log)
	}
	figure, err := strconv.ParseFloat(strings.TrimSpace(string(out)), 64)
	return figure, cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime(), err
}
