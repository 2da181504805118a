package linux

import (
	"fmt"
	"os"
	"testing"

	"golang.org/x/sys/unix"
)

// openTerminal returns the program's end of a new terminal of 24 rows and 80 columns.
func openTerminal(t *testing.T) *os.File {
	t.Helper()
	master, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Skipf("needs a pseudo-terminal: %v", err)
	}
	t.Cleanup(func() { _ = master.Close() })
	fd := int(master.Fd())
	number, err := unix.IoctlGetInt(fd, unix.TIOCGPTN)
	if err != nil || unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0) != nil || unix.IoctlSetWinsize(fd, unix.TIOCSWINSZ, &unix.Winsize{Row: 24, Col: 80}) != nil {
		t.Fatal("cannot set the terminal up")
	}
	terminal, err := os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = terminal.Close() })
	return terminal
}

func TestTerminalIsLentAndGivenBack(t *testing.T) {
	const open, ioctl, buffer = 2, 16, stackTop - stackSize/2
	terminal := openTerminal(t)
	localMode := func() uint32 {
		mode, err := unix.IoctlGetTermios(int(terminal.Fd()), getTermios)
		if err != nil {
			t.Fatal(err)
		}
		return mode.Lflag & (unix.ICANON | unix.ECHO | unix.ISIG)
	}
	before := localMode()
	p := newTestProcess(t, executable(exitWith7, nil), Config{Stdin: terminal, Stdout: terminal})
	fd := uint64(try(t, p, open, []string{terminalName}, oReadWrite))
	var size [2]uint16
	if try(t, p, ioctl, nil, fd, tiocGetSize, buffer) != 0 || get(p, buffer, &size) != nil || size != [2]uint16{24, 80} {
		t.Errorf("the size is %v", size)
	}
	if put(p, buffer, termios{}) != nil || try(t, p, ioctl, nil, 0, tcSets, buffer) != 0 || localMode() != unix.ISIG {
		t.Errorf("raw mode left %#x, where only Ctrl-C should work", localMode())
	}
	err := p.Finish()
	if err != nil || localMode() != before {
		t.Errorf("the mode was %#x, and is %#x: %v", before, localMode(), err)
	}
}
