package auth

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
)

// MaxKeys bounds the keys in use at once, since each adds to every message.
const MaxKeys = 4

// A Key is a secret that the nodes of a mesh share.
type Key [32]byte

// NewKey returns a random key.
func NewKey() (k Key) {
	_, _ = rand.Read(k[:]) // it never fails
	return k
}

// String returns a fingerprint, which tells keys apart and is safe to show.
func (k Key) String() string {
	return hex.EncodeToString(k.mac([]byte("mcrd fingerprint"))[:4])
}

func (k Key) mac(parts ...[]byte) []byte {
	h := hmac.New(sha256.New, k[:])
	for _, part := range parts {
		h.Write(part)
	}
	return h.Sum(nil)
}
