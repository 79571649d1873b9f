package monitor

import (
	"os"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// BatchSize is the most frames that one Read returns. Fewer means that the queue is empty.
const BatchSize = 64

// maxAge is the longest that a frame is believed to have waited. A stamp that is older, or in the
// future, shows that the wall clock was set in between.
const maxAge = 5 * time.Second

// A message is the kernel's struct mmsghdr.
type message struct {
	header unix.Msghdr
	length uint32
}

// A stamp is the only control message that the socket asks for. The header's size is a multiple
// of the word, so the data follows it directly.
type stamp struct {
	header unix.Cmsghdr
	time   unix.Timespec
}

// A batch holds the buffers of one recvmmsg(2). The library's own read gives neither the
// timestamp nor the full length, and costs a system call and allocations for each frame.
type batch struct {
	messages [BatchSize]message
	vectors  [BatchSize]unix.Iovec
	stamps   [BatchSize]stamp
	packets  [BatchSize]Packet
	data     [BatchSize][SnapLength]byte

	receive func(fd uintptr) bool // bound once, as a method value allocates
	latest  time.Time             // of any frame so far
	count   int
	errno   syscall.Errno
}

func newBatch() *batch {
	b := new(batch)
	b.receive = b.recvmmsg
	for i := range b.messages {
		b.vectors[i].Base = &b.data[i][0]
		b.vectors[i].SetLen(SnapLength)
		h := &b.messages[i].header
		h.Iov = &b.vectors[i]
		h.SetIovlen(1)
		h.Control = (*byte)(unsafe.Pointer(&b.stamps[i]))
		h.SetControllen(int(unsafe.Sizeof(stamp{})))
	}
	return b
}

func (b *batch) read(raw syscall.RawConn) ([]Packet, error) {
	if err := raw.Read(b.receive); err != nil {
		return nil, err
	}
	if b.errno != 0 {
		return nil, os.NewSyscallError("recvmmsg", b.errno)
	}
	now := time.Now()
	for i := range b.count {
		length := int(b.messages[i].length)
		b.packets[i] = Packet{
			Time:   b.arrival(b.stamps[i].time, now),
			Data:   b.data[i][:min(length, SnapLength)],
			Length: length,
		}
		b.stamps[i] = stamp{}
		b.messages[i].header.SetControllen(int(unsafe.Sizeof(stamp{})))
	}
	return b.packets[:b.count], nil
}

// recvmmsg reports whether the read is over. MSG_TRUNC makes the kernel give each frame's full
// length, however little of it is copied. The call never blocks, and a raw one lets the
// runtime's monitor thread sleep on, which otherwise costs more than the read.
func (b *batch) recvmmsg(fd uintptr) bool {
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, fd,
		uintptr(unsafe.Pointer(&b.messages[0])), BatchSize, unix.MSG_TRUNC|unix.MSG_DONTWAIT, 0, 0)
	b.count, b.errno = int(n), errno
	return errno != unix.EAGAIN
}

// arrival returns when a frame came, which is never before the one ahead of it in the queue.
// One that waited while the wall clock was set forward seems older, and would take the meter back.
func (b *batch) arrival(stamp unix.Timespec, now time.Time) time.Time {
	if at := now.Add(-age(stamp, now)); at.After(b.latest) {
		b.latest = at
	}
	return b.latest
}

// age returns how long before now a wall-clock stamp was taken. Seconds are compared in 32 bits,
// which is all that a 32-bit machine's stamp has, so that it stays right after 2038.
func age(t unix.Timespec, now time.Time) time.Duration {
	sec, nsec := t.Unix()
	d := time.Duration(int32(now.Unix()-sec))*time.Second + time.Duration(int64(now.Nanosecond())-nsec)
	if d < 0 || d > maxAge {
		return 0
	}
	return d
}
