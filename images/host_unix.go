//go:build linux || darwin || freebsd

package images

import (
	"errors"
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// keepOwner gives f the owner and group of old, as far as this user may.
func keepOwner(f *os.File, old fs.FileInfo) {
	if stat, ok := old.Sys().(*syscall.Stat_t); ok {
		_ = f.Chown(-1, int(stat.Gid))
		_ = f.Chown(int(stat.Uid), -1)
	}
}

// skipHole returns the offset of the first data from at on.
func skipHole(f *os.File, at, size int64) int64 {
	next, err := f.Seek(at, unix.SEEK_DATA)
	if errors.Is(err, unix.ENXIO) { // only a hole is left
		return size
	}
	return max(at, next)
}

// isLockedByOther takes a lock that lasts until f is closed, if it is free and the file system has locks.
func isLockedByOther(f *os.File) bool {
	return errors.Is(unix.Flock(int(f.Fd()), unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK)
}

// prepareReplacing does nothing here, so the lock lasts until the file is replaced.
func prepareReplacing(*os.File) {}
