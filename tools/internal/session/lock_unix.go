//go:build unix

package session

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// tryLock locks all of a file until it is closed, in the way that QEMU sees too.
// It reports false only if another process has a lock, and not where the file system has none.
func tryLock(file *os.File) bool {
	err := unix.FcntlFlock(file.Fd(), unix.F_SETLK, &unix.Flock_t{Type: unix.F_WRLCK})
	return !errors.Is(err, unix.EAGAIN) && !errors.Is(err, unix.EACCES)
}
