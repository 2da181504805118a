package linux

import (
	"os"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"
)

const (
	getTermios, setTermios           = unix.TCGETS, unix.TCSETS
	hostGetFileLock, hostSetFileLock = unix.F_OFD_GETLK, unix.F_OFD_SETLK
	hostUnreadRequest                = unix.TIOCINQ
	hostPipeAtomic                   = 4 << 10
)

func hostTimes(s *syscall.Stat_t) (accessed, changed syscall.Timespec) { return s.Atim, s.Ctim }

// tryReadHost reads without waiting, and without a change to flags that other processes share.
func tryReadHost(host *os.File, buffer []byte) (n int, err error) {
	err = onHost(host, func(fd int) (err error) {
		n, err = unix.Preadv2(fd, [][]byte{buffer}, -1, unix.RWF_NOWAIT)
		return err
	})
	return n, err
}

func descriptorName(fd int) string { return "/proc/self/fd/" + strconv.Itoa(fd) }

// reopenHost opens a file anew, whatever has become of its name.
func reopenHost(host *os.File, flags int) (reopened *os.File, err error) {
	err = onHost(host, func(fd int) (err error) {
		reopened, err = os.OpenFile(descriptorName(fd), flags, 0)
		return err
	})
	return reopened, err
}

func allocateHost(host *os.File, mode uint32, offset, size int64) error {
	return onHost(host, func(fd int) error { return unix.Fallocate(fd, mode, offset, size) })
}

func setDescriptorTimes(fd int, times []unix.Timespec) error {
	return unix.UtimesNano(descriptorName(fd), times)
}
