// Gendata makes the captures, scenarios and reference figures under testdata. From the top of the repository:
//
//	go run ./test/gendata
//
// The reference figures need ns-2.35 and ns-3.37, which are Debian's packages ns2 and libns3-dev, and g++.
// They take about ten and twenty minutes of processor time. -ns2=false and -ns3=false leave their figures as they are.
//
// It imports nothing of mcrd but test/ns2 and test/ns3, so no answer here comes from the code that it is to test.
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
	"mcrd/test/ns3"
)

func main() {
	withNS2 := flag.Bool("ns2", true, "play the scenarios in ns-2, for the reference figures")
	withNS3 := flag.Bool("ns3", true, "play the cells in ns-3, for the reference figures")
	flag.Parse()
	if err := generate(context.Background(), "testdata", *withNS2, *withNS3); err != nil {
		fmt.Fprintln(os.Stderr, "gendata:", err)
		os.Exit(1)
	}
}

func generate(ctx context.Context, testdata string, withNS2, withNS3 bool) error {
	if _, err := os.Stat(testdata); err != nil {
		return fmt.Errorf("%w; run this at the top of the repository", err)
	}
	s, dir := newStudy(), filepath.Join(testdata, "ns2")
	err := errors.Join(captures().write(filepath.Join(testdata, "captures")), s.files.write(dir))
	if err == nil && withNS2 {
		err = playNS2(ctx, dir, s.runs)
	}
	if err == nil && withNS3 {
		err = playNS3(ctx, filepath.Join(testdata, "ns3"))
	}
	return err
}

func playNS2(ctx context.Context, dir string, runs []ns2.Run) error {
	results, err := playAll(ctx, runs, func(ctx context.Context, r ns2.Run) (ns2.Result, error) { return r.Play(ctx, dir) })
	if err != nil {
		return err
	}
	return ns2.WriteResults(dir, results)
}

func playNS3(ctx context.Context, dir string) error {
	scratch, err := os.MkdirTemp("", "gendata")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch) //nolint:errcheck // The system clears its temporary files.
	programs, err := ns3.Build(ctx, scratch)
	if err != nil {
		return err
	}
	results, err := playAll(ctx, points(), func(ctx context.Context, p ns3.Point) (ns3.Result, error) {
		goodput, err := p.Play(ctx, programs)
		return ns3.Result{Point: p, Goodput: goodput}, err
	})
	if err != nil {
		return err
	}
	return ns3.WriteResults(dir, results)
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

func playAll[Run, Result any](ctx context.Context, runs []Run, play func(context.Context, Run) (Result, error)) ([]Result, error) {
	results := make([]Result, len(runs))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, run := range runs {
		group.Go(func() (err error) {
			results[i], err = play(ctx, run)
			return err
		})
	}
	return results, group.Wait()
}
