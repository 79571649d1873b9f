// Package vm runs tests on Debian's own kernel, in QEMU with no KVM and no network, for what the
// build machine's kernel may lack: the Wi-Fi stack, and nftables' queue expression.
//
// [FetchKernel], [Initramfs] and [Machine] are the parts from which a test builds a guest.
// [Enter] joins them for the usual case, a Go test that runs itself in the guest.
package vm
