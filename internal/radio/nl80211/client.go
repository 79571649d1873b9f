package nl80211

import (
	"errors"
	"fmt"
	"os"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"mcrd/internal/netlinkx"
)

// The errors that callers tell apart. Test for them with errors.Is.
var (
	ErrUnavailable = errors.New("the kernel has no Wi-Fi stack (nl80211)")
	ErrNotWireless = errors.New("not a wireless interface")
)

// A Client is a connection to nl80211. Its calls may wait for a radio's firmware, so keep them off
// paths that are in a hurry.
type Client struct {
	conn   *genetlink.Conn
	family genetlink.Family
}

// Dial connects to nl80211 in the caller's network namespace.
func Dial() (*Client, error) {
	conn, err := genetlink.Dial(nil)
	if err != nil {
		return nil, fmt.Errorf("nl80211: %w", err)
	}
	family, err := conn.GetFamily(unix.NL80211_GENL_NAME)
	if err != nil {
		_ = conn.Close()
		if errors.Is(err, os.ErrNotExist) {
			return nil, ErrUnavailable
		}
		return nil, fmt.Errorf("nl80211: %w", err)
	}
	return &Client{conn: conn, family: family}, nil
}

// Close ends the connection. The kernel then removes the monitors that it made.
func (c *Client) Close() error { return c.conn.Close() }

// execute sends one command and returns the attributes of each reply.
func (c *Client) execute(command uint8, flags netlink.HeaderFlags, encode func(*netlink.AttributeEncoder)) ([]netlinkx.Attrs, error) {
	encoder := netlink.NewAttributeEncoder()
	encode(encoder)
	data, err := encoder.Encode()
	if err != nil {
		return nil, err
	}
	request := genetlink.Message{Header: genetlink.Header{Command: command, Version: c.family.Version}, Data: data}
	messages, err := c.conn.Execute(request, c.family.ID, netlink.Request|flags)
	if err != nil {
		return nil, err
	}
	replies := make([]netlinkx.Attrs, len(messages))
	for i, m := range messages {
		replies[i] = m.Data
	}
	return replies, nil
}

func byIndex(index int) func(*netlink.AttributeEncoder) {
	return func(e *netlink.AttributeEncoder) { e.Uint32(unix.NL80211_ATTR_IFINDEX, uint32(index)) }
}
