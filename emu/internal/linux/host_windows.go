package linux

import (
	"hash/fnv"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"golang.org/x/sys/windows"
)

const hostNonBlock = 0

// guestPath turns C:\work into /C:/work.
func guestPath(host string) string {
	if filepath.IsAbs(host) {
		host = "/" + host
	}
	return filepath.ToSlash(host)
}

func hostPath(guest string) string {
	if len(guest) >= 3 && guest[0] == '/' && guest[2] == ':' {
		guest = guest[1:3] + "/" + strings.TrimPrefix(guest[3:], "/")
	}
	return filepath.FromSlash(guest)
}

// validName refuses what Windows would take for more than one part of a path.
func validName(part string) bool { return !strings.Contains(part, `\`) }

// hostErrno translates the Windows errors that Go does not.
func hostErrno(host syscall.Errno) (errno, bool) {
	switch host {
	case windows.ERROR_PATH_NOT_FOUND, windows.ERROR_INVALID_NAME:
		return eNOENT, true
	case windows.ERROR_DIR_NOT_EMPTY:
		return eNOTEMPTY, true
	case windows.ERROR_BROKEN_PIPE, windows.ERROR_NO_DATA:
		return ePIPE, true
	case windows.ERROR_DISK_FULL:
		return eNOSPC, true
	case windows.ERROR_SHARING_VIOLATION:
		return eBUSY, true
	}
	return 0, false
}

// addHostStatus makes up an inode number, by which programs tell files apart.
func addHostStatus(s *status, _ fs.FileInfo, path string) {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(strings.ToLower(filepath.ToSlash(filepath.Clean(path))))) // a hash cannot fail
	s.Inode = hash.Sum64()
}

// setTerminalMode gives the console the guest's choice of line editing and
// echo, and returns how to undo that. Ctrl-C keeps working.
func setTerminalMode(terminal *os.File, mode *termios) (restore func(), err error) {
	console := windows.Handle(terminal.Fd())
	var saved uint32
	if err := windows.GetConsoleMode(console, &saved); err != nil {
		return nil, err
	}
	host := saved &^ (windows.ENABLE_LINE_INPUT | windows.ENABLE_ECHO_INPUT)
	if mode.Local&localCanonical != 0 {
		host |= windows.ENABLE_LINE_INPUT
		if mode.Local&localEcho != 0 {
			host |= windows.ENABLE_ECHO_INPUT
		}
	}
	restore = func() { _ = windows.SetConsoleMode(console, saved) } // it fails only if the console is gone
	return restore, windows.SetConsoleMode(console, host)
}
