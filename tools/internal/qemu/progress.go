package qemu

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"example.com/bootlab/tools/internal/console"
)

// progress keeps a line on a terminal, once a comparison has lasted a while. A nil one shows nothing.
type progress struct {
	terminal io.Writer
	started  time.Time

	mu    sync.Mutex
	timer *time.Timer // nil once it is stopped
	text  string
	shown int // the length of the line
}

// startProgress returns nil unless w is a terminal.
func startProgress(w io.Writer) *progress {
	if !console.IsTerminal(w) || os.Getenv("TERM") == "dumb" {
		return nil
	}
	return newProgress(w, time.Second)
}

func newProgress(terminal io.Writer, delay time.Duration) *progress {
	p := &progress{terminal: terminal, started: time.Now()}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.timer = time.AfterFunc(delay, p.draw)
	return p
}

func (p *progress) setf(format string, args ...any) {
	if p == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.text = fmt.Sprintf(format, args...)
}

func (p *progress) draw() {
	const interval = 200 * time.Millisecond
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.timer == nil {
		return
	}
	line := fmt.Sprintf("%.0f s: %s", time.Since(p.started).Seconds(), p.text)
	fmt.Fprintf(p.terminal, "\r%-*s", p.shown, line)
	p.shown = max(p.shown, len(line))
	p.timer.Reset(interval)
}

// erase needs no escape sequence, which the old console of Windows would not obey.
func (p *progress) erase() {
	if p.shown > 0 {
		fmt.Fprintf(p.terminal, "\r%s\r", strings.Repeat(" ", p.shown))
		p.shown = 0
	}
}

// Write puts a warning in the line's place.
func (p *progress) Write(text []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.erase()
	return p.terminal.Write(text)
}

// above returns the writer for warnings that would go to w.
func (p *progress) above(w io.Writer) io.Writer {
	if p == nil {
		return w
	}
	return p
}

func (p *progress) stop() {
	if p == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.erase()
	p.timer.Stop()
	p.timer = nil
}
