package keyfile

import (
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"syscall"

	"mcrd/internal/auth"
	"mcrd/internal/input/textfile"
)

const (
	// Each line names its version, so that files can be joined with cat or >>.
	tagStem = "mcrd-key-v"
	tag     = tagStem + "1"

	maxSize = 64 << 10
)

// Format returns the lines for one key. They are a key file, or can be added to one.
func Format(key auth.Key) string {
	return fmt.Sprintf("# A secret that every node of the mesh shares. Its fingerprint is %v.\n%s %x\n", key, tag, key[:])
}

// Read returns the keys of a file that other users can neither read nor change.
func Read(path string) ([]auth.Key, error) {
	raw, err := readPrivate(path)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return parse(path, raw)
}

// readPrivate checks the file that it has opened, so none can be swapped in between.
func readPrivate(path string) ([]byte, error) {
	f, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0) // a FIFO must not hang the daemon
	if err != nil {
		return nil, err
	}
	defer f.Close()
	info, err := f.Stat()
	switch {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, errors.New("not a regular file")
	case info.Size() > maxSize:
		return nil, fmt.Errorf("larger than the limit of %d bytes; is this the right file?", maxSize)
	case !private(f, info):
		return nil, fmt.Errorf("other users can read or change it (mode %04o); run: chmod 600 %s", info.Mode().Perm(), path)
	}
	return io.ReadAll(io.LimitReader(f, maxSize))
}

func parse(name string, raw []byte) ([]auth.Key, error) {
	text, err := textfile.Decode(name, raw)
	if err != nil {
		return nil, err
	}
	var keys []auth.Key
	for i, line := range strings.Split(string(text), "\n") {
		line, _, _ = strings.Cut(line, "#")
		// Joining two files can leave a byte-order mark in the middle.
		words := strings.Fields(strings.ToLower(strings.TrimPrefix(line, "\uFEFF")))
		if len(words) == 0 {
			continue
		}
		key, err := parseKey(words)
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", name, i+1, err)
		}
		if !slices.Contains(keys, key) {
			keys = append(keys, key)
		}
		if len(keys) > auth.MaxKeys {
			return nil, fmt.Errorf("%s:%d: more than the limit of %d keys; remove those that are retired", name, i+1, auth.MaxKeys)
		}
	}
	if len(keys) == 0 {
		return nil, fmt.Errorf("%s: holds no key; make one with 'mcrd keygen'", name)
	}
	return keys, nil
}

func parseKey(words []string) (key auth.Key, err error) {
	digits := hex.EncodedLen(len(key))
	switch version, tagged := strings.CutPrefix(words[0], tagStem); {
	case tagged && words[0] != tag && len(version) == 1:
		return key, fmt.Errorf("a key of another version; this mcrd reads %s", tag)
	case words[0] != tag || len(words) != 2:
		return key, fmt.Errorf("not a key; a line is %q, a space and %d hex digits, as 'mcrd keygen' prints", tag, digits)
	case len(words[1]) != digits:
		return key, fmt.Errorf("the key has %d characters and must have %d; copy it again", len(words[1]), digits)
	}
	if _, err := hex.Decode(key[:], []byte(words[1])); err != nil {
		return key, errors.New("the key has a character that is not a hex digit; copy it again")
	}
	return key, nil
}
