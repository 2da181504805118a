package debug

import "golang.org/x/sys/unix"

const getTerminalMode = unix.TIOCGETA
