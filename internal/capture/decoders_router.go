//go:build router

package capture

import (
	"errors"
	"fmt"
	"io"
)

// newDecoder refuses zstd, lz4 and xz, whose decoders would take too much of a router's flash.
func newDecoder(format compression, _ io.Reader) (io.Reader, error) {
	return nil, fmt.Errorf("%w: %s is not in the router build; %s", ErrUnsupported, format, format.pipeAdvice())
}

func needsMemory(error) bool { return false }

func endsEarly(err error) bool { return errors.Is(err, io.ErrUnexpectedEOF) }
