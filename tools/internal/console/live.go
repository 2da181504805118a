package console

import (
	"bytes"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/machine"
)

const (
	// maxHeldOutput bounds the serial and debugcon output that waits for a live screen to close.
	maxHeldOutput = 16 << 20
	// screenRows is how many lines of teletype output a text screen is sure to show still.
	screenRows = 24
)

// liveScreen is the terminal on which a guest that draws is shown. What else is written to a
// terminal passes through it, and waits until it is known not to spoil the picture.
type liveScreen struct {
	terminal *os.File
	held     []heldOutput
	size     int
	dropped  int
	open     bool

	checkedAt      time.Time // to see whether the guest has drawn
	checkedAtGuest time.Duration
}

type heldOutput struct {
	to   *heldWriter
	data []byte
}

type heldWriter struct {
	screen        *liveScreen
	next          io.Writer
	teletype, log bool
}

// newLiveScreen returns nil if the run has to stay line by line. Otherwise it takes over the
// machine's output.
func newLiveScreen(c *machine.Config, host *emu.PCOptions) *liveScreen {
	terminal, _ := c.Stdout.(*os.File)
	if !IsTerminal(c.Stdout) || os.Getenv("TERM") == "dumb" || len(c.Print) > 0 || c.StdinIsSerial() || len(c.Trace) > 0 && IsTerminal(c.Stderr) {
		return nil
	}
	s := &liveScreen{terminal: terminal}
	host.Teletype = &heldWriter{screen: s, next: host.Teletype, teletype: true}
	host.Serial = &heldWriter{screen: s, next: host.Serial}
	host.Debugcon = &heldWriter{screen: s, next: host.Debugcon}
	if IsTerminal(c.Stderr) {
		host.Log = &heldWriter{screen: s, next: host.Log, log: true}
	}
	return s
}

func (w *heldWriter) Write(p []byte) (int, error) {
	s := w.screen
	last := len(s.held) - 1
	switch {
	case s.open && w.teletype:
		return len(p), nil
	case s.dropped > 0 || s.size+len(p) > maxHeldOutput:
		s.dropped += len(p)
		return len(p), nil
	case last >= 0 && s.held[last].to == w:
		s.held[last].data = append(s.held[last].data, p...)
	default:
		s.held = append(s.held, heldOutput{w, slices.Clone(p)})
	}
	s.size += len(p)
	return len(p), nil
}

// checkIsDue keeps the screen of a guest that sleeps through hours in a moment from being checked in every slice.
func (s *liveScreen) checkIsDue(elapsed time.Duration) bool {
	if len(s.held) == 0 && time.Since(s.checkedAt) < time.Millisecond && elapsed-s.checkedAtGuest < elapsed/100 {
		return false
	}
	s.checkedAt, s.checkedAtGuest = time.Now(), elapsed
	return true
}

// release writes what has been held.
func (s *liveScreen) release() error {
	held := s.held
	s.held, s.size = nil, 0
	for _, output := range held {
		if _, err := output.to.next.Write(output.data); err != nil {
			return err
		}
	}
	return nil
}

// dropTeletype forgets held teletype output that the screen is about to show anyway.
func (s *liveScreen) dropTeletype() {
	lines := 0
	for _, output := range s.held {
		if output.to.teletype {
			lines += bytes.Count(output.data, []byte("\n"))
		}
	}
	if lines < screenRows {
		s.held = slices.DeleteFunc(s.held, func(output heldOutput) bool { return output.to.teletype })
	}
}

// isPort tells COM1 and the debug console.
func (w *heldWriter) isPort() bool { return !w.teletype && !w.log }

// heldText returns what is held of the ports.
func (s *liveScreen) heldText() string {
	var text strings.Builder
	for _, output := range s.held {
		if output.to.isPort() {
			text.Write(output.data)
		}
	}
	return text.String()
}

// dropShown forgets what is held of the ports if the screen has all of it.
func (s *liveScreen) dropShown(screen string) {
	if hasRows(screen, s.heldText()) {
		s.held = slices.DeleteFunc(s.held, func(output heldOutput) bool { return output.to.isPort() })
	}
}
