package gauge

import (
	"encoding/json"
	"net"
	"os"
	"path/filepath"

	"mcrd/internal/linkstate"
)

const directory = "/run/mcrd-lab"

// Listen opens the socket of an interface.
func Listen(iface string) (net.Listener, error) {
	if err := os.MkdirAll(directory, 0o755); err != nil {
		return nil, err
	}
	listener, err := net.ListenUnix("unix", &net.UnixAddr{Name: filepath.Join(directory, iface)})
	if err != nil {
		return nil, err
	}
	listener.SetUnlinkOnClose(false) // the closing thread may see another /run
	return listener, nil
}

// Serve answers until the listener is closed.
func Serve(listener net.Listener, read func() linkstate.Readings) {
	for {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		// The answer fits the socket's buffer, and an asker that has gone needs none.
		_ = json.NewEncoder(conn).Encode(read())
		_ = conn.Close()
	}
}
