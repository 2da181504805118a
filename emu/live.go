package emu

import (
	"context"
	"errors"
	"os"
	"time"

	"example.com/bootlab/emu/internal/display"
)

const (
	liveFrame = 20 * time.Millisecond
	// idleFrame takes its place once nothing has been typed or drawn for idleAfter.
	idleFrame = 50 * time.Millisecond
	idleAfter = time.Second
	// maxLag is how far a guest may fall behind the host's clock and still catch up.
	maxLag = 100 * time.Millisecond
	// More key movements than this in the queue are pasted text, which a guest takes as fast as it can.
	pastedKeys = 64
)

// TypeFromTerminal is Type for what a terminal in raw mode sends, in which arrows, function keys and
// chords are control sequences. A sequence may be cut between two calls.
func (p *PC) TypeFromTerminal(input []byte) { p.queue().Type(p.terminalKeys.Taps(input)) }

// PrintScreen writes the screen to a terminal in colour, graphics as half blocks.
func (p *PC) PrintScreen(terminal *os.File) error { return display.Print(terminal, p.machine.Card) }

// RunLive runs the guest at the pace of the host's clock and shows its screen on a
// terminal, which the caller has put in raw mode and whose input it passes to typed.
// It returns when the guest ends or rests for good; or, with the reason Paused, when
// the user presses Ctrl-C, typed is closed, or Elapsed reaches until, if that is not 0.
func (p *PC) RunLive(ctx context.Context, terminal *os.File, typed <-chan []byte, until time.Duration) (stop Stop, err error) {
	screen, err := display.OpenTerminal(terminal)
	if err != nil {
		return stop, err
	}
	defer func() { err = errors.Join(err, screen.Close()) }()

	m := p.machine
	pace := pacer{origin: time.Now().Add(-p.Elapsed()), lastActive: time.Now()}
	scripted := true // keys that were queued beforehand keep their own pace
	for {
		pending := m.PendingKeys()
		scripted = scripted && pending > 0
		end := earlier(pace.sliceEnd(p.Elapsed()), until)
		if stop, err = p.Run(ctx, Until{Time: end, Live: !scripted}); err != nil || stop.Reason != Paused || end == until {
			return stop, err
		}
		left := m.PendingKeys()
		if !scripted && left > pastedKeys && left < pending {
			pace.hurry(p.Elapsed())
		}
		if pace.drawIsDue(p.Elapsed()) {
			screen.StandIns = m.ReadsOnlyShiftFlags()
			changed, err := screen.Draw(m.Card, m.Card.Fingerprint())
			if err != nil {
				return stop, err
			}
			pace.lastDrawn = time.Now()
			if changed || screen.Holding() {
				pace.lastActive = pace.lastDrawn
			}
		}
		input, open := receive(typed, pace.wait(p.Elapsed()))
		m.Type(screen.Events(input, p.Elapsed(), m.PendingKeys() > 0))
		scripted = scripted && len(input) == 0
		if screen.Quit || !open {
			return stop, nil
		}
	}
}

// LiveScreen shows a PC on a terminal, for a caller that runs the guest itself.
type LiveScreen struct {
	pc       *PC
	terminal *display.Terminal
}

// OpenLiveScreen switches a terminal, which the caller has put in raw mode, to its alternate screen.
func (p *PC) OpenLiveScreen(terminal *os.File) (*LiveScreen, error) {
	opened, err := display.OpenTerminal(terminal)
	if err != nil {
		return nil, err
	}
	return &LiveScreen{p, opened}, nil
}

// Draw brings the terminal up to date.
func (s *LiveScreen) Draw() error {
	m := s.pc.machine
	s.terminal.StandIns = m.ReadsOnlyShiftFlags()
	_, err := s.terminal.Draw(m.Card, m.Card.Fingerprint())
	return err
}

// Type passes on what the terminal has sent, and reports whether that was Ctrl-C. Call it
// for each frame, with no input too, since it also lets go of keys.
func (s *LiveScreen) Type(input []byte) (quit bool) {
	events := s.terminal.Events(input, s.pc.Elapsed(), s.pc.machine.PendingKeys() > 0)
	if len(events) > 0 {
		s.pc.queue().Type(events)
	}
	return s.terminal.Quit
}

// Close gives the terminal back as it was.
func (s *LiveScreen) Close() error { return s.terminal.Close() }

// pacer holds the guest's clock to the host's. Its methods take the guest's time.
type pacer struct {
	origin                time.Time // when the guest's clock was at 0
	lastActive, lastDrawn time.Time
}

func (p *pacer) frame() time.Duration {
	if time.Since(p.lastActive) > idleAfter {
		return idleFrame
	}
	return liveFrame
}

// sliceEnd returns the guest's time to run to next.
func (p *pacer) sliceEnd(now time.Duration) time.Duration {
	lag := time.Since(p.origin) - now
	if lag > maxLag {
		p.origin = p.origin.Add(lag - maxLag)
	}
	return now + min(max(lag, 1), p.frame())
}

// wait returns how long the host may sleep before the guest has a frame to run.
func (p *pacer) wait(now time.Duration) time.Duration { return now + p.frame() - time.Since(p.origin) }

// hurry lets the guest run its next frame at once.
func (p *pacer) hurry(now time.Duration) { p.origin = time.Now().Add(-now - p.frame()) }

// drawIsDue lets a guest that is behind catch up, with no more pictures than an eye can use.
func (p *pacer) drawIsDue(now time.Duration) bool {
	return p.wait(now) > 0 || time.Since(p.lastDrawn) >= liveFrame
}

// receive waits a while for input, and prefers it to the end of the wait.
func receive(typed <-chan []byte, wait time.Duration) (input []byte, open bool) {
	select {
	case input, open = <-typed:
		return input, open
	default:
	}
	select {
	case input, open = <-typed:
		return input, open
	case <-time.After(wait):
		return nil, true
	}
}
