package suite

import (
	"fmt"
	"io"
	"os"
	"runtime"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"
)

const (
	progressInterval = 100 * time.Millisecond
	eraseLine        = "\r\x1b[K"
)

// console writes the text report, under which a terminal has a line of progress.
type console struct {
	text, log io.Writer
	verbose   bool
	colored   bool

	mu                  sync.Mutex
	terminal            *os.File // for progress
	ticker              *time.Timer
	shown               bool
	total, done, failed int
	latest              string
}

func newConsole(text, log io.Writer, verbose bool) *console {
	return &console{text: text, log: log, verbose: verbose, terminal: terminalOf(log), colored: terminalOf(text) != nil && os.Getenv("NO_COLOR") == ""}
}

// terminalOf returns w if it obeys escape sequences, as the old console of Windows does not.
func terminalOf(w io.Writer) *os.File {
	if runtime.GOOS == "windows" && os.Getenv("WT_SESSION") == "" {
		return nil
	}
	if file, ok := w.(*os.File); ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb" {
		return file
	}
	return nil
}

func (c *console) start(total int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.total = total
	if c.terminal != nil {
		c.ticker = time.AfterFunc(0, c.draw)
	}
}

func (c *console) stop() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.erase()
	c.ticker = nil
}

func (c *console) draw() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.ticker == nil {
		return
	}
	line := []rune(strings.NewReplacer("\n", " ", "\t", " ").Replace(fmt.Sprintf("%d/%d, %d failed  %s", c.done, c.total, c.failed, c.latest)))
	if width, _, err := term.GetSize(int(c.terminal.Fd())); err == nil && width > 0 {
		line = line[:min(len(line), width-1)]
	}
	fmt.Fprint(c.terminal, eraseLine, string(line))
	c.shown = true
	c.ticker.Reset(progressInterval)
}

func (c *console) erase() {
	if c.shown {
		fmt.Fprint(c.terminal, eraseLine)
		c.shown = false
	}
}

func (c *console) running(name string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.latest = name
}

func (c *console) count(results []Result) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, r := range results {
		c.done++
		if r.Outcome == Failed {
			c.failed++
		}
	}
}

func (c *console) write(w io.Writer, text string) error {
	if w == nil {
		return nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.erase()
	_, err := io.WriteString(w, text)
	return err
}

func (c *console) warn(message string) {
	_ = c.write(c.log, "bootlab: "+message+"\n") // a warning is no reason to stop
}

func (c *console) report(r *Result) error {
	if r.Outcome != Failed && r.Details != nil {
		for _, note := range r.Notes {
			c.warn(r.Name + ": " + strings.TrimSuffix(note.String(), "\n"))
		}
	}
	switch {
	case r.Outcome == Failed:
		return c.write(c.text, c.paint("1;31", "FAIL")+" "+r.Name+"\n"+c.paintDiffs(indent(r.Explanation(), "    ")))
	case r.Outcome == Updated:
		return c.write(c.text, "updated "+strings.Join(r.Written, ", ")+"\n")
	case c.verbose:
		return c.write(c.text, fmt.Sprintf("ok   %s (%v)\n", r.Name, r.Duration.Round(100*time.Microsecond)))
	}
	return nil
}

func (c *console) finish(s *Summary) error {
	return c.write(c.text, coverageText(s.Coverage)+s.counts()+"\n")
}

func (c *console) paint(color, text string) string {
	if !c.colored {
		return text
	}
	return "\x1b[" + color + "m" + text + "\x1b[m"
}

func (c *console) paintDiffs(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		if strings.HasPrefix(line, "    -") {
			lines[i] = c.paint("31", line)
		} else if strings.HasPrefix(line, "    +") {
			lines[i] = c.paint("32", line)
		}
	}
	return strings.Join(lines, "\n")
}
