package keyfile

import (
	"encoding/binary"
	"io/fs"
	"os"
	"os/user"
	"slices"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"
)

// serviceGroup is the group that the packages make for the daemon alone.
const serviceGroup = "mcrd"

// private reports whether only the file's owner and the daemon can read it, and only its owner change it.
func private(f *os.File, info fs.FileInfo) bool {
	const groupRead, groupWrite, othersReadWrite = 0o040, 0o020, 0o006
	switch mode := info.Mode(); {
	case mode&(groupWrite|othersReadWrite) != 0:
		return false
	case mode&groupRead == 0:
		return true
	}
	stat, ok := info.Sys().(*syscall.Stat_t)
	groupTrusted := ok && isServiceGroup(stat.Gid)

	// With an ACL the group's bits are only a mask. That is how systemd hands over a credential.
	acl := make([]byte, 1024)
	size, err := unix.Fgetxattr(int(f.Fd()), "system.posix_acl_access", acl)
	switch err {
	case nil:
		return privateACL(acl[:size], groupTrusted)
	case unix.ENODATA, unix.EOPNOTSUPP:
		return groupTrusted
	}
	return false
}

func isServiceGroup(gid uint32) bool {
	group, err := user.LookupGroupId(strconv.FormatUint(uint64(gid), 10))
	return err == nil && group.Name == serviceGroup
}

// privateACL reads the layout of linux/posix_acl_xattr.h.
func privateACL(acl []byte, groupTrusted bool) bool {
	const (
		headerSize, entrySize              = 4, 8
		namedUser, owningGroup, namedGroup = 0x02, 0x04, 0x08
	)
	if len(acl)%entrySize != headerSize {
		return false
	}
	for entry := range slices.Chunk(acl[headerSize:], entrySize) {
		trusted := true // the owner, the mask and others, which the mode has shown
		switch id := binary.LittleEndian.Uint32(entry[4:]); binary.LittleEndian.Uint16(entry) {
		case namedUser:
			trusted = id == uint32(os.Geteuid())
		case owningGroup:
			trusted = groupTrusted
		case namedGroup:
			trusted = isServiceGroup(id)
		}
		if !trusted && binary.LittleEndian.Uint16(entry[2:])&unix.R_OK != 0 {
			return false
		}
	}
	return true
}
