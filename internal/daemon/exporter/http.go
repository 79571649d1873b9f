package exporter

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/url"
	"strings"
)

// maxRequest bounds the request line and the headers together.
const maxRequest = 8 << 10

// A request is as much of HTTP as a scrape needs. No header changes the answer, and no
// connection carries a second request, so headers and bodies are never interpreted.
type request struct{ method, path string }

func readRequest(r io.Reader) (request, error) {
	lines := bufio.NewScanner(io.LimitReader(r, maxRequest))
	lines.Scan() // a failure leaves no fields
	fields := strings.Fields(lines.Text())
	if len(fields) != 3 || !strings.HasPrefix(fields[2], "HTTP/1.") {
		return request{}, errors.New("no request line")
	}
	target, err := url.ParseRequestURI(fields[1])
	if err != nil {
		return request{}, err
	}
	for lines.Scan() {
		if len(lines.Bytes()) == 0 {
			return request{fields[0], target.Path}, nil
		}
	}
	return request{}, cmp.Or(lines.Err(), io.ErrUnexpectedEOF)
}

type response struct {
	status, contentType string
	body                []byte
}

func refusal(status, why string) response {
	return response{status, "text/plain; charset=utf-8", []byte(why + "\n")}
}

func (r response) write(w io.Writer, withBody bool) error {
	message := fmt.Appendf(nil, "HTTP/1.1 %s\r\nContent-Type: %s\r\nContent-Length: %d\r\nAllow: GET, HEAD\r\nConnection: close\r\n\r\n",
		r.status, r.contentType, len(r.body))
	if withBody {
		message = append(message, r.body...)
	}
	_, err := w.Write(message)
	return err
}
