package keyfile

import (
	"encoding/hex"
	"regexp"
	"slices"
	"strings"
	"testing"

	"mcrd/internal/auth"
	"mcrd/internal/input/textfile"
	"mcrd/internal/input/textfile/texttest"
)

// FuzzParse checks that the keys read are those that the file spells, and that no error gives one away.
func FuzzParse(f *testing.F) {
	one, two := Format(auth.Key{0xab, 1}), Format(auth.Key{31: 0xcd})
	for _, text := range []string{
		one, one + "\uFEFF" + two + one, strings.ToUpper(two) + " # old\x1a", one[:len(one)-2], "mcrd-key-v2 00", "\xff\xfe#\x00",
		one + two + Format(auth.Key{3}) + Format(auth.Key{4}) + Format(auth.Key{5}),
	} {
		f.Add([]byte(text))
	}
	secret, keyLine := regexp.MustCompile(`(?i)[0-9a-f]{8}`), regexp.MustCompile(`(?m)^[^#\n]*([0-9a-f]{64})`)
	f.Fuzz(func(t *testing.T, raw []byte) {
		keys, err := texttest.Read(t, raw, func(raw []byte) ([]auth.Key, error) { return parse("key", raw) })
		if err != nil {
			if texttest.Refusal(t, err, "key", raw); secret.MatchString(err.Error()) {
				t.Errorf("may quote a secret: %v", err)
			}
			return
		}
		text, _ := textfile.Decode("key", raw)
		var got, want []string
		for _, match := range keyLine.FindAllStringSubmatch(strings.ToLower(string(text)), -1) {
			if !slices.Contains(want, match[1]) {
				want = append(want, match[1])
			}
		}
		for _, key := range keys {
			got = append(got, hex.EncodeToString(key[:]))
		}
		if len(keys) == 0 || len(keys) > auth.MaxKeys || !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}
