package e2e

import (
	"net"
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"mcrd/test/testbed"
)

func TestReloadKeepsRoutesAndRefusesBadFiles(t *testing.T) {
	t.Parallel()
	mesh := testbed.New(t, "a-b-c")
	b := mesh.Node("b")
	mesh.Node("a").Start()
	mesh.Node("c").Start()
	b.Start("--config", privateFile(t, b, "toml", ""))
	stream := mesh.Node("a").StreamTo(mesh.Node("c"), testbed.NotECT)
	stream.Await(10)
	exposed := privateFile(t, b, "key", b.Mcrd("keygen"))
	if err := os.Chmod(exposed, 0o644); err != nil {
		t.Fatal(err)
	}

	for _, step := range []struct {
		file, says string
		exit       int
	}{
		{"load_window = '5s'\n[settings]\necn_threshold = 0.7", "Restart the daemon to change load_window.", 0},
		{"[settings]\necn_threshold = 7", "toml:2: ", 1},
		{"key_file = '" + exposed + "'", "other users can read", 1},
	} {
		privateFile(t, b, "toml", step.file)
		reload := b.McrdCommand("reload", "--socket", b.File("sock"))
		if out, err := reload.CombinedOutput(); reload.ProcessState.ExitCode() != step.exit || !strings.Contains(string(out), step.says) {
			t.Errorf("%q: got %v and %q, want exit %d and %q", step.file, err, out, step.exit, step.says)
		}
		if status := b.Daemon.WholeStatus(); status.Settings["ecn_threshold"] != "0.7" || len(status.Routes) != 2 {
			t.Errorf("%q: the threshold is %s and the routes are %v", step.file, status.Settings["ecn_threshold"], status.Routes)
		}
		stream.Await(10)
	}
	if lost := stream.Stop(); len(lost) > 0 {
		t.Errorf("lost packets %v", lost)
	}
	if !strings.Contains(b.Daemon.Log(), `need a restart" keys=load_window`) {
		t.Error("the log does not name what needs a restart")
	}
}

func TestServiceManagerHearsOfEachState(t *testing.T) {
	t.Parallel()
	a := testbed.New(t, "a-b").Node("a")
	manager, err := net.ListenPacket("unixgram", a.File("notify"))
	if err != nil {
		t.Fatal(err)
	}
	defer manager.Close()
	await := func(pattern string) {
		t.Helper()
		_ = manager.SetReadDeadline(time.Now().Add(testbed.Patience)) // it fails only where the read will
		for buffer, want := make([]byte, 4096), regexp.MustCompile(pattern); ; {
			length, _, err := manager.ReadFrom(buffer)
			if err != nil {
				t.Fatalf("waiting for %q: %v", pattern, err)
			}
			if want.Match(buffer[:length]) {
				return
			}
		}
	}
	daemon := a.McrdCommand("run", "--config", privateFile(t, a, "toml", "interface = 'late0'"),
		"--socket", a.File("sock"), "--state-dir", a.File("state"))
	daemon.Env = append(daemon.Environ(), "NOTIFY_SOCKET="+a.File("notify"), "WATCHDOG_USEC=300000")
	if err := daemon.Start(); err != nil {
		t.Fatal(err)
	}
	signal := func(s syscall.Signal) {
		if err := daemon.Process.Signal(s); err != nil {
			t.Fatal(err)
		}
	}

	await("^READY=1\nSTATUS=Waiting for late0$")
	await("^WATCHDOG=1$")
	a.Run("ip link add late0 up type veth peer name late1")
	a.Run("ip link set late1 up")
	a.Run("ip address add 10.8.0.1/24 dev late0")
	await("^STATUS=Routing as 10.8.0.1 on late0$")

	for _, step := range [][2]string{{"nonsense", "; the last reload was refused"}, {"interface = 'late0'", ""}} {
		privateFile(t, a, "toml", step[0])
		signal(syscall.SIGHUP)
		await(`^RELOADING=1\nMONOTONIC_USEC=\d+\n?$`)
		await("^READY=1\nSTATUS=Routing .* late0" + step[1] + "$")
	}

	signal(syscall.SIGTERM)
	await("^STOPPING=1")
	if err := daemon.Wait(); err != nil {
		t.Error(err)
	}
}
