package testenv_test

import (
	"net"
	"strings"
	"testing"

	"mcrd/test/testenv"
)

func TestNamespacesAreSeparate(t *testing.T) {
	a, b := testenv.Namespace(t), testenv.Namespace(t)
	a.Run(t, "ip", "link", "add", "only-a", "type", "veth", "peer", "name", "only-b", "netns", b.Path())

	visible := func(name string) bool {
		_, err := net.InterfaceByName(name)
		return err == nil
	}
	a.Do(func() {
		if !visible("only-a") || visible("only-b") {
			t.Error("Do did not enter the first namespace")
		}
	})
	if visible("only-a") {
		t.Error("Do did not return to the test's own namespace")
	}
	if links := b.Run(t, "ip", "link"); !strings.Contains(links, "only-b") {
		t.Errorf("the second namespace lacks its end of the veth:\n%s", links)
	}
}

func TestCommandsEndWithTheTest(t *testing.T) {
	var wait func() error
	t.Run("owner", func(t *testing.T) {
		cmd := testenv.Namespace(t).Command("sleep", "30")
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		wait = cmd.Wait
	})
	if wait == nil {
		t.Skip("the command did not start")
	}
	if wait() == nil {
		t.Error("the command outlived its test")
	}
}
