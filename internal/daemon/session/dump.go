package session

import (
	"encoding/binary"
	"fmt"
	"time"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

const (
	// maxEntries bounds the time that one table takes to read.
	maxEntries = 4096
	// The kernel writes each part of a dump in the reader's own system call, so this is only a backstop.
	receiveTimeout = time.Second
)

// search reports whether any entry of a netlink dump matches. The libraries read a dump to its end,
// which takes as long as the table is large. This stops at a match, or with an error at maxEntries.
func search(protocol, kind int, request []byte, matches func(entry []byte) bool) (bool, error) {
	socket, err := nl.Subscribe(protocol)
	if err != nil {
		return false, err
	}
	defer socket.Close()
	if err := socket.SetReceiveTimeout(new(unix.NsecToTimeval(receiveTimeout.Nanoseconds()))); err != nil {
		return false, err
	}
	question := nl.NewNetlinkRequest(kind, unix.NLM_F_DUMP)
	question.AddRawData(request)
	if err := socket.Send(question); err != nil {
		return false, err
	}
	for read := 0; read <= maxEntries; {
		messages, _, err := socket.Receive()
		if err != nil {
			return false, err
		}
		for _, m := range messages {
			if m.Header.Type == unix.NLMSG_DONE || m.Header.Type == unix.NLMSG_ERROR {
				return false, outcome(m.Data)
			}
			if matches(m.Data) {
				return true, nil
			}
		}
		read += len(messages)
	}
	return false, fmt.Errorf("there are more than %d", maxEntries)
}

// outcome reads the negative error number that ends a dump.
func outcome(b []byte) error {
	var code int32
	if _, err := binary.Decode(b, binary.NativeEndian, &code); err != nil || code == 0 {
		return err
	}
	return unix.Errno(-code)
}
