//go:build unix

package console

import (
	"os"

	"golang.org/x/sys/unix"
)

// InBackground reports whether touching the terminal would stop the process, as it would after
// "&", or under timeout(1) in a script.
func InBackground(terminal *os.File) bool {
	foreground, err := unix.IoctlGetInt(int(terminal.Fd()), unix.TIOCGPGRP)
	return err == nil && foreground != 0 && foreground != unix.Getpgrp()
}
