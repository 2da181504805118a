package session

import (
	"errors"
	"os"
	"time"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/console"
	"example.com/bootlab/tools/internal/machine"
)

// display shows the guest's screen, and takes its keys.
type display interface {
	// update is called often, and must itself keep from drawing more than an eye can use.
	update() error
}

func (s *session) openDisplay() error {
	terminal := console.TerminalOf(s.Stdin)
	usable := terminal != nil && console.IsTerminal(s.Stdout) && !console.InBackground(terminal) && os.Getenv("TERM") != "dumb"
	const otherWays = "--screenshot or --print screen gives the last one, and -display none silences this"
	switch {
	case s.page != nil:
		s.showPage()
	case s.options.Display == machine.NoDisplay:
	case s.options.Display == machine.TerminalDisplay && !usable:
		return errors.New("-display curses needs a terminal; --print screen writes the last screen to a pipe")
	case s.options.Display == machine.DefaultDisplay && len(s.Print) > 0:
	case usable && s.options.Stdio() == nil:
		return s.openTerminalDisplay(terminal)
	case s.Screenshot != "" || s.Record != "":
	case usable:
		s.messages.warn("the screen is not shown, since stdio has the terminal; " + otherWays)
	default:
		s.messages.warn("the screen is not shown, since there is no terminal; " + otherWays)
	}
	return nil
}

// terminalDisplay is the live screen of `bootlab run`.
type terminalDisplay struct {
	screen *emu.LiveScreen
	drawn  time.Time
}

func (s *session) openTerminalDisplay(terminal *os.File) error {
	if err := s.takeTerminal(terminal); err != nil {
		return err
	}
	out, _ := s.Stdout.(*os.File)
	s.console.Flush()
	screen, err := s.pc.OpenLiveScreen(out)
	if err != nil {
		return err
	}
	s.messages.holding = console.IsTerminal(s.Stderr)
	s.onClose(func() error {
		defer s.messages.release()
		return errors.Join(screen.Close(), s.pc.PrintScreen(out))
	})
	s.display = &terminalDisplay{screen: screen}
	s.read(terminal, func(typed []byte) {
		if screen.Type(typed) {
			s.end(errQuit)
		}
	})
	return nil
}

func (d *terminalDisplay) update() error {
	if time.Since(d.drawn) < frame/2 {
		return nil
	}
	d.drawn = time.Now()
	d.screen.Type(nil)
	return d.screen.Draw()
}

// takeTerminal puts it in raw mode for the rest of the session.
func (s *session) takeTerminal(terminal *os.File) error {
	restore, err := s.console.MakeRaw(terminal)
	if err != nil {
		return err
	}
	s.typedLive = true
	s.onClose(func() error {
		restore()
		return nil
	})
	return nil
}
