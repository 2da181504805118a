// Package console is the user's side of a PC: buffered output, the terminal's keyboard, and the live screen.
package console

import (
	"bytes"
	"io"
	"sync"
	"time"
)

const (
	// flushDelay is how long output may wait for more to go with it.
	flushDelay = 10 * time.Millisecond
	bufferSize = 32 << 10
)

type stream uint8

const (
	standardOutput stream = iota
	standardError
)

// Console gathers a guest's characters into few writes, and keeps output and
// traces in their order.
type Console struct {
	mu      sync.Mutex
	writers [2]io.Writer
	current stream
	pending []byte
	timer   *time.Timer
	midLine bool // of standard output
	raw     bool // a terminal in raw mode needs CR before LF
	err     error
}

// New returns a console whose nil writers discard.
func New(stdout, stderr io.Writer) *Console {
	return &Console{writers: [...]io.Writer{stdout, stderr}}
}

type consoleWriter struct {
	console *Console
	stream  stream
}

func (c *Console) Stdout() io.Writer { return consoleWriter{c, standardOutput} }
func (c *Console) Stderr() io.Writer { return consoleWriter{c, standardError} }

func (w consoleWriter) Write(p []byte) (int, error) {
	c := w.console
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(p) == 0 {
		return 0, c.err
	}
	if w.stream != c.current || len(c.pending) >= bufferSize {
		c.drain()
	}
	if c.timer == nil {
		c.timer = time.AfterFunc(flushDelay, c.Flush)
	} else if len(c.pending) == 0 {
		c.timer.Reset(flushDelay)
	}
	c.current = w.stream
	c.pending = append(c.pending, p...)
	if w.stream == standardOutput {
		c.midLine = p[len(p)-1] != '\n'
	}
	return len(p), c.err
}

func (c *Console) drain() {
	data, w := c.pending, c.writers[c.current]
	c.pending = c.pending[:0]
	if len(data) == 0 || w == nil || c.err != nil {
		return
	}
	if c.raw && IsTerminal(w) {
		data = bytes.ReplaceAll(data, []byte("\n"), []byte("\r\n"))
	}
	_, c.err = w.Write(data)
}

func (c *Console) Flush() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.drain()
}

func (c *Console) setRaw(raw bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.drain()
	c.raw = raw
}

// PrintLines writes text to standard output, on lines of its own.
func (c *Console) PrintLines(text string) {
	if text != "" && c.midLine {
		text = "\n" + text
	}
	_, _ = io.WriteString(c.Stdout(), text) // Close returns the error
}

// EndLine writes what is left. On a terminal it ends an unfinished line, for the
// shell's prompt, a report or a screen; a pipe gets the guest's bytes and no more.
func (c *Console) EndLine() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.drain()
	if c.midLine && IsTerminal(c.writers[standardOutput]) {
		c.current = standardOutput
		c.pending = append(c.pending, '\n')
		c.midLine = false
		c.drain()
	}
}

// Close writes what is left, and returns the first error of any write.
func (c *Console) Close() error {
	c.EndLine()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.timer != nil {
		c.timer.Stop()
	}
	return c.err
}
