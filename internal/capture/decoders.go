package capture

import (
	"compress/gzip"
	"errors"
	"io"

	"github.com/klauspost/compress/zstd"
	"github.com/mikelolasagasti/xz"
	"github.com/pierrec/lz4/v4"
)

// maxHistory bounds the past output that a decoder may keep. It covers every level of
// zstd and xz. The formats of gzip and lz4 have lower bounds of their own.
const maxHistory = 128 << 20

// newDecoder reads a compressed format. No decoder starts a goroutine, so none needs closing.
func newDecoder(format compression, r io.Reader) (io.Reader, error) {
	switch format {
	case gzipFormat:
		return gzip.NewReader(r)
	case zstdFormat:
		return zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxHistory))
	case lz4Format:
		return lz4.NewReader(r), nil
	case xzFormat:
		return xz.NewReader(r, maxHistory)
	default:
		return r, nil
	}
}

// needsMemory reports whether a decoder refused to go beyond maxHistory.
func needsMemory(err error) bool {
	return errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded) || errors.Is(err, xz.ErrMemlimit)
}

// endsEarly reports whether a decoder ran out of input.
func endsEarly(err error) bool {
	return errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, xz.ErrBuf)
}
