package netlinkx

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"mcrd/test/testenv"
)

// Linux reports an overrun once, and then drops events in silence until the queue is empty.
func TestWatchMissesNothingAfterAnOverrun(t *testing.T) {
	t.Parallel()
	ns := testenv.Namespace(t)
	turns := make(chan struct{})
	var conn *netlink.Conn
	var err error
	ns.Do(func() { conn, err = netlink.Dial(unix.NETLINK_ROUTE, &netlink.Config{Groups: unix.RTMGRP_IPV4_ROUTE}) })
	testenv.Must(t, err)
	hints := NewSignal()
	defer NewWatch(conn, func(event netlink.Message) bool {
		<-turns
		return event.Header.Type == unix.RTM_DELROUTE
	}, func() { hints.FireWithin(25 * time.Millisecond) }).Close()
	awaitHint := func(after string) {
		select {
		case <-hints.C():
		case <-time.After(10 * time.Second):
			t.Errorf("no hint after %s", after)
		}
	}

	var batch strings.Builder
	for i := range 20000 {
		fmt.Fprintf(&batch, "route add 172.16.%d.%d dev lo\n", i/256, i%256)
	}
	burst := ns.Command("ip", "-batch", "-")
	burst.Stdin = strings.NewReader(batch.String())
	if err := burst.Run(); err != nil {
		t.Error(err)
	}
	select {
	case turns <- struct{}{}:
		awaitHint("the overrun")
	case <-hints.C(): // the overrun came before the first read
	}
	if err := ns.Command("ip", "route", "del", "172.16.0.1").Run(); err != nil {
		t.Error(err)
	}
	close(turns)
	awaitHint("a deletion that followed the overrun's hint")
}
