package linux

import (
	"errors"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

const (
	getTermios, setTermios           = unix.TIOCGETA, unix.TIOCSETA
	hostGetFileLock, hostSetFileLock = unix.F_GETLK, unix.F_SETLK
	hostUnreadRequest                = 0x4004667F // FIONREAD
	hostPipeAtomic                   = 512
)

func hostTimes(s *syscall.Stat_t) (accessed, changed syscall.Timespec) {
	return s.Atimespec, s.Ctimespec
}

func tryReadHost(*os.File, []byte) (int, error)         { return 0, errors.ErrUnsupported }
func reopenHost(*os.File, int) (*os.File, error)        { return nil, errors.ErrUnsupported }
func allocateHost(*os.File, uint32, int64, int64) error { return eOPNOTSUPP }

func setDescriptorTimes(fd int, times []unix.Timespec) error {
	return unix.Futimes(fd, []unix.Timeval{unix.NsecToTimeval(times[0].Nano()), unix.NsecToTimeval(times[1].Nano())})
}
