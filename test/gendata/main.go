// Gendata makes the captures, scenarios and reference figures under testdata. From the top of the repository:
//
//	go run ./test/gendata
//
// The reference figures need ns-2.35, which is Debian's package ns2, and about ten minutes of
// processor time. With -ns2=false they are left as they are.
//
// It imports nothing of mcrd but test/ns2, so no answer here comes from the code that it is to test.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"runtime"

	"golang.org/x/sync/errgroup"

	"mcrd/test/ns2"
)

func main() {
	play := flag.Bool("ns2", true, "play the scenarios in ns-2, for the reference figures")
	flag.Parse()
	if err := generate(context.Background(), "testdata", *play); err != nil {
		fmt.Fprintln(os.Stderr, "gendata:", err)
		os.Exit(1)
	}
}

func generate(ctx context.Context, testdata string, play bool) error {
	if _, err := os.Stat(testdata); err != nil {
		return fmt.Errorf("%w; run this at the top of the repository", err)
	}
	s, dir := newStudy(), filepath.Join(testdata, "ns2")
	if err := errors.Join(captures().write(filepath.Join(testdata, "captures")), s.files.write(dir)); err != nil || !play {
		return err
	}
	results, err := playAll(ctx, dir, s.runs)
	if err != nil {
		return err
	}
	return ns2.WriteResults(dir, results)
}

// files are the contents of a directory, by name.
type files map[string][]byte

func (f files) write(dir string) error {
	err := os.MkdirAll(dir, 0o755)
	for name, content := range f {
		err = errors.Join(err, os.WriteFile(filepath.Join(dir, name), content, 0o644))
	}
	return err
}

func playAll(ctx context.Context, dir string, runs []ns2.Run) ([]ns2.Result, error) {
	results := make([]ns2.Result, len(runs))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, run := range runs {
		group.Go(func() (err error) {
			results[i], err = run.Play(ctx, dir)
			return err
		})
	}
	return results, group.Wait()
}
