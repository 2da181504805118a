//go:build linux || darwin

package linux

import (
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

const hostNonBlock = syscall.O_NONBLOCK

func guestPath(host string) string { return host }
func hostPath(guest string) string { return guest }
func validName(string) bool        { return true }

// hostErrno translates the numbers that the table in errno.go lacks.
func hostErrno(host syscall.Errno) (errno, bool) { return eOPNOTSUPP, host == syscall.ENOTSUP }

//nolint:unconvert // the fields' types differ between hosts
func addHostStatus(s *status, info fs.FileInfo, _ string) {
	host, ok := info.Sys().(*syscall.Stat_t)
	if !ok {
		return
	}
	s.Device, s.Inode, s.Links, s.Rdev = uint64(host.Dev), host.Ino, uint64(host.Nlink), uint64(host.Rdev)
	s.UID, s.GID, s.BlockSize, s.Blocks = host.Uid, host.Gid, int64(host.Blksize), host.Blocks
	accessed, changed := hostTimes(host)
	s.Accessed, s.Changed = timespec{accessed.Sec, accessed.Nsec}, timespec{changed.Sec, changed.Nsec}
}

// setTerminalMode gives the host's terminal the guest's choice of line editing,
// echo and line ends, and returns how to undo that. Ctrl-C keeps working.
func setTerminalMode(terminal *os.File, mode *termios) (restore func(), err error) {
	fd := int(terminal.Fd())
	saved, err := unix.IoctlGetTermios(fd, getTermios)
	if err != nil {
		return nil, err
	}
	host := *saved
	setBit(&host.Lflag, unix.ICANON, mode.Local&localCanonical != 0)
	setBit(&host.Lflag, unix.ECHO, mode.Local&localEcho != 0)
	setBit(&host.Iflag, unix.ICRNL, mode.Input&inputCRToNL != 0)
	setBit(&host.Iflag, unix.IXON, mode.Input&inputFlowControl != 0)
	setBit(&host.Oflag, unix.OPOST, mode.Output&outputProcessed != 0)
	host.Cc[unix.VMIN], host.Cc[unix.VTIME] = mode.Characters[controlMin], mode.Characters[controlTime]
	restore = func() { _ = unix.IoctlSetTermios(fd, setTermios, saved) } // it fails only if the terminal is gone
	return restore, unix.IoctlSetTermios(fd, setTermios, &host)
}

func setBit[T uint32 | uint64](flags *T, bit T, on bool) {
	*flags &^= bit
	if on {
		*flags |= bit
	}
}
