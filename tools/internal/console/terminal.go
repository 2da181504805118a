package console

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync/atomic"
	"time"

	"golang.org/x/term"
)

const ctrlC = 0x03

// TerminalOf returns r as a file if it is a terminal, and else nil.
func TerminalOf(r io.Reader) *os.File {
	if file, ok := r.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		return file
	}
	return nil
}

func IsTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// ErrInterrupted is returned when the person at the terminal presses Ctrl-C.
var ErrInterrupted = errors.New("interrupted")

// MakeRaw has a terminal pass on each key as it is typed, with no echo.
func (c *Console) MakeRaw(terminal *os.File) (restore func(), err error) {
	c.Flush() // while the terminal still turns LF into CR LF
	before, err := term.MakeRaw(int(terminal.Fd()))
	if err != nil {
		return nil, fmt.Errorf("cannot read keys from the terminal: %w", err)
	}
	c.setRaw(true)
	return func() {
		c.setRaw(false)
		_ = term.Restore(int(terminal.Fd()), before) // fails only if the terminal has gone
	}, nil
}

// terminalKeyboard reads a terminal in raw mode, from the first time that it is asked.
type terminalKeyboard struct {
	file      *os.File
	console   *Console
	interrupt func()
	restore   func()
	typed     chan []byte
	passCtrlC atomic.Bool // the live screen sees to it
}

func (k *terminalKeyboard) close() {
	if k.restore != nil {
		k.restore()
	}
}

func (k *terminalKeyboard) start() error {
	if k.restore != nil {
		return nil
	}
	restore, err := k.console.MakeRaw(k.file)
	if err != nil {
		return err
	}
	k.restore = restore
	k.typed = make(chan []byte, 64)
	go k.pump()
	return nil
}

// read returns what is typed within a time, or io.EOF.
func (k *terminalKeyboard) read(ctx context.Context, within time.Duration) ([]byte, error) {
	if err := k.start(); err != nil {
		return nil, err
	}
	select {
	case typed, open := <-k.typed:
		if !open {
			return nil, io.EOF
		}
		return typed, nil
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	case <-time.After(within):
		return nil, nil
	}
}

func (k *terminalKeyboard) pump() {
	defer close(k.typed)
	for {
		typed := make([]byte, 4096)
		n, err := k.file.Read(typed)
		if !k.passCtrlC.Load() && bytes.IndexByte(typed[:n], ctrlC) >= 0 {
			k.interrupt()
			return
		}
		if err != nil {
			return
		}
		k.typed <- typed[:n]
	}
}
