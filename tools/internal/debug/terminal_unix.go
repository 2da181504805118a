//go:build linux || darwin

package debug

import (
	"context"
	"io"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// SharedTerminal reads the lines that are meant for the guest from a terminal
// that gdb or a shell may be using. It ends with the context.
func SharedTerminal(ctx context.Context, terminal *os.File) io.Reader {
	return terminalShare{ctx, terminal}
}

type terminalShare struct {
	ctx      context.Context
	terminal *os.File
}

func (t terminalShare) Read(p []byte) (int, error) {
	const recheck = 20 * time.Millisecond
	for !t.hasLine() {
		select {
		case <-t.ctx.Done():
			return 0, io.EOF
		case <-time.After(recheck):
		}
	}
	return t.terminal.Read(p)
}

// hasLine goes by the terminal's mode: at its prompt, gdb takes it out of line mode.
// A job in the background must not read at all, or it would be stopped.
func (t terminalShare) hasLine() bool {
	fd := int(t.terminal.Fd())
	if group, err := unix.IoctlGetInt(fd, unix.TIOCGPGRP); err == nil && int32(group) != int32(unix.Getpgrp()) {
		return false
	}
	if mode, err := unix.IoctlGetTermios(fd, getTerminalMode); err == nil && mode.Lflag&unix.ICANON == 0 {
		return false
	}
	var readable unix.FdSet // poll does not work for terminals on macOS
	readable.Set(fd)
	n, err := unix.Select(fd+1, &readable, nil, nil, &unix.Timeval{})
	return err == nil && n > 0
}
