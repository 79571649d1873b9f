//go:build release

package vm

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"mcrd/test/testenv"
)

// switchRoot lays the initramfs's overlay over the disk, and hands over to systemd.
const switchRoot = `mkdir /disk
mount -t ext4 /dev/vda /disk
cp -r /overlay/. /disk
exec switch_root /disk /lib/systemd/systemd`

const testUnit = `[Unit]
Wants=dbus.service
After=dbus.service

[Service]
ExecStart=/bin/sh /opt/report
`

// TestService follows docs/install.md on Debian. The steps are in testdata/service.sh.
func TestService(t *testing.T) {
	kernel := FetchKernel(t, DefaultKernel)
	disk := debianDisk(t)
	root := NewInitramfs(t)
	root.AddModules(kernel, "virtio_pci", "virtio_blk", "ext4", "crc32c_generic", "mac80211_hwsim", "veth")

	// As on a real node, these must load on demand, although the service may not load modules.
	indexes, err := filepath.Glob(filepath.Join(kernel.Root, "lib/modules", kernel.Release, "modules.*"))
	testenv.Must(t, err)
	modules := kernel.Modules(t, "tun", "nft_queue", "nfnetlink_queue", "nft_fib_inet", "nft_reject_inet", "nft_ct",
		"nf_conntrack_netlink", "tcp_diag", "udp_diag")
	for _, file := range append(modules, indexes...) {
		root.Write("overlay/usr"+strings.TrimPrefix(file, kernel.Root), root.read(file))
	}
	for _, version := range []string{"1.0.0", "1.0.1"} {
		out := t.TempDir()
		build := exec.Command("../../deploy/build", "amd64")
		build.Env = append(os.Environ(), "VERSION="+version, "OUT="+out, "FORMATS=deb")
		testenv.Output(t, build)
		root.Write("overlay/opt/"+version+".deb", root.read(filepath.Join(out, "mcrd_"+version+"-1_amd64.deb")))
	}
	root.Write("overlay/opt/service.sh", root.read("testdata/service.sh"))
	root.Write("overlay/opt/report", []byte(Report("bash /opt/service.sh")))
	root.Write("overlay/etc/systemd/system/test.service", []byte(testUnit))

	status, err := Machine{
		Kernel:     kernel,
		Initramfs:  root.Pack(switchRoot),
		KernelArgs: []string{"rw", "systemd.unit=test.service"},
		QEMUArgs:   []string{"-drive", "if=virtio,format=raw,cache=unsafe,file=" + disk},
		Timeout:    8 * time.Minute,
	}.Run(t, t.Output())
	testenv.Must(t, err)
	if status != 0 {
		t.Errorf("the steps in the guest ended with status %d", status)
	}
}
