package capture_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os/exec"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"

	"mcrd/internal/capture"
	"mcrd/test/testenv"
)

// eachCompressor runs a test with a function that compresses in blocks of at most 128 KiB.
func eachCompressor(t *testing.T, test func(t *testing.T, format string, compress func([]byte) []byte)) {
	through := func(open func(io.Writer) (io.WriteCloser, error)) func(*testing.T, []byte) []byte {
		return func(t *testing.T, data []byte) []byte {
			var b bytes.Buffer
			w, err := open(&b)
			testenv.Must(t, err)
			_, err = w.Write(data)
			testenv.Must(t, errors.Join(err, w.Close()))
			return b.Bytes()
		}
	}
	for format, compress := range map[string]func(*testing.T, []byte) []byte{
		"gzip": func(_ *testing.T, data []byte) []byte { return zipped(data) },
		"zstd": through(func(w io.Writer) (io.WriteCloser, error) { return zstd.NewWriter(w) }),
		"lz4": through(func(w io.Writer) (io.WriteCloser, error) {
			z := lz4.NewWriter(w)
			return z, z.Apply(lz4.BlockSizeOption(lz4.Block64Kb))
		}),
		"xz": xzCompress,
	} {
		t.Run(format, func(t *testing.T) { test(t, format, func(data []byte) []byte { return compress(t, data) }) })
	}
}

func xzCompress(t *testing.T, data []byte) []byte {
	testenv.Tool(t, "xz")
	cmd := exec.Command("xz", "-0", "--threads=1", "--block-size=64KiB")
	cmd.Stdin = bytes.NewReader(data)
	out, err := cmd.Output()
	testenv.Must(t, err)
	return out
}

func longPcap(packets int) []byte {
	times := make([]time.Duration, packets)
	for i := range times {
		times[i] = time.Duration(i) * 7 * ms
	}
	return pcap(times...)
}

func TestCompressedCaptureReadsAsThePlainOne(t *testing.T) {
	plain := longPcap(20_000)
	want := measure(t, plain, 0)
	eachCompressor(t, func(t *testing.T, _ string, compress func([]byte) []byte) {
		for name, file := range map[string][]byte{
			"many blocks": compress(plain),
			"two streams": slices.Concat(compress(plain[:1001]), compress(plain[1001:])),
		} {
			got, err := capture.Measure(iotest.HalfReader(bytes.NewReader(file)), 0)
			if err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("%s: the result differs; error %v", name, err)
			}
		}
	})
}

func TestEveryCutOfACompressedCaptureIsNoticed(t *testing.T) {
	eachCompressor(t, func(t *testing.T, format string, compress func([]byte) []byte) {
		for file, n := compress(longPcap(20)), 4; n < len(file); n++ {
			_, err := capture.Measure(bytes.NewReader(file[:n]), 0)
			if want := fmt.Sprintf("its %s data ends at byte %d", format, n); !errors.Is(err, capture.ErrCutShort) || !strings.HasSuffix(err.Error(), want) {
				t.Errorf("cut to %d of %d bytes: error %v", n, len(file), err)
			}
		}
		file := compress(longPcap(20_000))
		if result, err := capture.Measure(bytes.NewReader(file[:len(file)*3/4]), 0); !errors.Is(err, capture.ErrCutShort) || result.Totals().Frames < 4000 {
			t.Errorf("three quarters of a file: error %v", err)
		}
	})
}

func TestDamageToACompressedCaptureIsNamed(t *testing.T) {
	eachCompressor(t, func(t *testing.T, format string, compress func([]byte) []byte) {
		file := compress(longPcap(20))
		file[len(file)-3]++ // in the trailer, so that the packets themselves are sound
		_, err := capture.Measure(bytes.NewReader(file), 0)
		if !errors.Is(err, capture.ErrCorrupt) || !strings.Contains(err.Error(), "its "+format+" data is damaged before byte") {
			t.Errorf("error %v", err)
		}
	})
}

func TestDecodersMemoryIsBounded(t *testing.T) {
	// The first block's header follows the stream's. It names LZMA2, then the dictionary's size.
	hugeXZ := xzCompress(t, pcap(0))
	header := hugeXZ[12 : 12+4*int(hugeXZ[12])]
	header[bytes.Index(header, []byte{0x21, 1})+2] = 36
	binary.LittleEndian.PutUint32(hugeXZ[12+len(header):], crc32.ChecksumIEEE(header))

	for format, file := range map[string][]byte{
		"xz":   hugeXZ,
		"zstd": []byte("\x28\xb5\x2f\xfd\x00\xa0\x09\x00\x00x"), // one byte, in a window of 1 GiB
	} {
		_, err := capture.Measure(bytes.NewReader(file), 0)
		if !errors.Is(err, capture.ErrUnsupported) || !strings.Contains(err.Error(), "more memory than mcrd allows; pipe it in through "+format) {
			t.Errorf("%s: error %v", format, err)
		}
	}
}
