package capture

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
)

// A compression is a format in which a capture may be wrapped. Its value is the name of its program.
type compression string

const (
	uncompressed compression = ""
	gzipFormat   compression = "gzip"
	zstdFormat   compression = "zstd"
	lz4Format    compression = "lz4"
	xzFormat     compression = "xz"
)

// compressionOf recognises a format by the first four bytes of a file.
func compressionOf(start []byte) compression {
	switch magic := string(start[:min(len(start), 4)]); {
	case len(magic) >= 2 && magic[:2] == "\x1f\x8b":
		return gzipFormat
	case magic == "\x28\xb5\x2f\xfd", magic == "\x50\x2a\x4d\x18": // pzstd starts with a skippable frame
		return zstdFormat
	case magic == "\x04\x22\x4d\x18", magic == "\x02\x21\x4c\x18": // the second is the legacy format
		return lz4Format
	case magic == "\xfd7zX":
		return xzFormat
	default:
		return uncompressed
	}
}

// decompress returns the content of in, whether that is compressed or not.
func decompress(in *bufio.Reader) (*bufio.Reader, error) {
	start, _ := in.Peek(4) // an error comes again with the next read
	d := &decompressor{format: compressionOf(start), source: countingReader{Reader: in}}
	if d.format == uncompressed {
		return in, nil
	}
	var err error
	if d.decoder, err = newDecoder(d.format, &d.source); err != nil {
		return nil, d.explain(err)
	}
	return bufio.NewReaderSize(d, bufferSize), nil
}

// A decompressor gives its decoder's errors a cause and a place.
type decompressor struct {
	format  compression
	source  countingReader
	decoder io.Reader
	err     error // kept, as bufio reports an error only once
}

func (d *decompressor) Read(b []byte) (n int, err error) {
	if d.err == nil {
		if n, d.err = d.decoder.Read(b); d.err != nil && !errors.Is(d.err, io.EOF) {
			d.err = d.explain(d.err)
		}
	}
	return n, d.err
}

func (d *decompressor) explain(err error) error {
	switch {
	case errors.As(err, new(*fs.PathError)):
		return err
	case needsMemory(err):
		return fmt.Errorf("%w: its %s data needs more memory than mcrd allows; pipe it in through %[2]s -dc", ErrUnsupported, d.format)
	case errors.Is(err, io.EOF), endsEarly(err):
		return fmt.Errorf("%w: its %s data ends at byte %d", ErrCutShort, d.format, d.source.count)
	default:
		return fmt.Errorf("%w: its %s data is damaged before byte %d: %w", ErrCorrupt, d.format, d.source.count, err)
	}
}

// A countingReader knows how far it has been read.
type countingReader struct {
	io.Reader
	count int64
}

func (r *countingReader) Read(b []byte) (int, error) {
	n, err := r.Reader.Read(b)
	r.count += int64(n)
	return n, err
}
