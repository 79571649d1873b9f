package doctor

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

const (
	queueNumber = "654"
	// netDir is that of the calling thread's namespace, as netlink's answers are.
	netDir = "/proc/thread-self/net"
)

// checkQueue goes by what the kernel lists. A trial would load modules, and take the queue from a daemon that is starting.
func (e *exam) checkQueue() {
	const check, install = "nfqueue", "install nfnetlink_queue and nft_queue (OpenWrt: kmod-nft-queue), or do without: --set ecn=false"
	queues, err := os.ReadFile(path.Join(netDir, "netfilter/nfnetlink_queue"))
	bound := slices.ContainsFunc(strings.Split(string(queues), "\n"), func(line string) bool {
		return strings.HasPrefix(strings.TrimSpace(line), queueNumber+" ")
	})
	unloaded := errors.Is(err, fs.ErrNotExist)
	modules, listed := moduleList()
	has := func(name string) bool {
		_, err := os.Stat(path.Join("/sys/module", name))
		return err == nil || strings.Contains(modules, "/"+name+".ko")
	}
	switch lack := lacking(e.status.Lacks, "nfqueue", "nftables"); {
	case !e.cfg.Core.ECN:
		e.add(check, OK, "ECN marking is off, so no queue is needed")
	case lack != nil:
		e.fault(check, lack.Error(), install)
	case e.Running && (bound || e.status.Protocol != ""):
		e.add(check, OK, "the daemon holds queue %s", queueNumber)
	case e.Running && (err == nil || unloaded):
		e.fault(check, "the running daemon does not hold queue "+queueNumber+", so nothing is marked", install)
	case bound:
		e.fault(check, "another program holds queue "+queueNumber, "move it to another; its process id is usually the second column of /proc/net/netfilter/nfnetlink_queue")
	case listed && unloaded && !has("nfnetlink_queue"):
		e.fault(check, "the kernel has no nfnetlink_queue, so nothing can be marked", install)
	case listed && !has("nft_queue") && (!has("nft_compat") || !has("xt_NFQUEUE")):
		e.fault(check, "the kernel has neither nft_queue nor xt_NFQUEUE, so nothing can be marked", install)
	case unloaded && !listed:
		e.add(check, Unknown, "nfnetlink_queue is not loaded, and there is no list of this kernel's modules")
	case err != nil && !unloaded:
		e.add(check, Unknown, "the kernel has nfqueue; only root can see who holds queue %s", queueNumber)
	default:
		e.add(check, OK, "the kernel has nfqueue, and queue %s is free", queueNumber)
	}
}

// moduleList returns text that holds the path of each module of this kernel, built in or not.
func moduleList() (paths string, found bool) {
	var name unix.Utsname
	if unix.Uname(&name) != nil {
		return "", false
	}
	dir := path.Join("/lib/modules", unix.ByteSliceToString(name.Release[:]))
	files, err := os.ReadDir(dir)
	var all strings.Builder
	for _, file := range files { // OpenWrt keeps its modules here, with no index
		all.WriteString("/" + file.Name())
	}
	for _, index := range []string{"modules.dep", "modules.builtin"} {
		text, _ := os.ReadFile(path.Join(dir, index)) // either may be absent
		all.Write(text)
	}
	return all.String(), err == nil
}
