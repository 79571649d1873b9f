package keyfile

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
	"golang.org/x/text/encoding/unicode"

	"mcrd/internal/auth"
	"mcrd/test/testenv"
)

func write(t *testing.T, text string, mode os.FileMode) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "mesh.key")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := os.Chmod(path, mode); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestKeysSurviveEditors(t *testing.T) {
	want := []auth.Key{auth.NewKey(), auth.NewKey()}
	text := Format(want[0]) + Format(want[1])
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	for _, variant := range []string{
		text, wide, text + text, strings.ToUpper(text), strings.TrimSpace(text) + " # new",
		strings.ReplaceAll(text, "\n", " \r\n\t"), "\uFEFF" + Format(want[0]) + "\uFEFF" + Format(want[1]),
	} {
		if got, err := Read(write(t, variant, 0o400)); err != nil || !slices.Equal(got, want) {
			t.Errorf("%q: got %v, %v", variant, got, err)
		}
	}
}

func TestFaultsNameTheLineAndNotTheSecret(t *testing.T) {
	secret := strings.Repeat("5e", 32)
	var many strings.Builder
	for range auth.MaxKeys + 1 {
		many.WriteString(Format(auth.NewKey()))
	}
	for text, want := range map[string]string{
		"# nothing\n":                  ": holds no key",
		"\n" + secret:                  ":2: not a key",
		tag + secret:                   ":1: not a key",
		"mcrd-key-v2 " + secret:        ":1: a key of another version",
		tag + " " + secret[1:]:         ":1: the key has 63 characters",
		tag + " o" + secret[1:]:        ":1: the key has a character that is not a hex digit",
		many.String():                  ":10: more than the limit of 4 keys",
		strings.Repeat("#", maxSize+1): ": larger than the limit",
	} {
		_, err := Read(write(t, text, 0o600))
		if err == nil || !strings.Contains(err.Error(), "mesh.key"+want) || strings.Contains(err.Error(), "5e5e") {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestFileThatOthersCanUseIsRefused(t *testing.T) {
	for _, mode := range []os.FileMode{0o644, 0o640, 0o604, 0o620, 0o602} {
		if _, err := Read(write(t, Format(auth.NewKey()), mode)); err == nil || !strings.Contains(err.Error(), "chmod 600") {
			t.Errorf("mode %o: got %v", mode, err)
		}
	}
}

func TestFIFOIsRefusedWithoutWaiting(t *testing.T) {
	path := filepath.Join(t.TempDir(), "fifo")
	if err := unix.Mkfifo(path, 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := Read(path); err == nil || !strings.Contains(err.Error(), "not a regular file") {
		t.Errorf("got %v", err)
	}
}

// The first case is the ACL that systemd's LoadCredential sets. Each shows as mode 0440.
func TestACLMayNameOnlyTheDaemonsUser(t *testing.T) {
	self := uint32(os.Geteuid())
	for _, c := range []struct {
		reader, group uint32
		accepted      bool
	}{{self, 0, true}, {self + 1, 0, false}, {self, unix.R_OK, false}} {
		const version, read = 2, unix.R_OK << 16
		acl, err := binary.Append(nil, binary.LittleEndian, []uint32{
			version, 0x01 | read, 0, 0x02 | read, c.reader, 0x04 | c.group<<16, 0, 0x10 | read, 0, 0x20, 0,
		})
		if err != nil {
			t.Fatal(err)
		}
		path := write(t, Format(auth.NewKey()), 0o400)
		if err := unix.Setxattr(path, "system.posix_acl_access", acl, 0); err != nil {
			testenv.Missing(t, "a file system with ACLs: %v", err)
		}
		if _, err := Read(path); (err == nil) != c.accepted {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}
