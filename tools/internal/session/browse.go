package session

import (
	"cmp"
	"context"
	"errors"
	"io"
	"strings"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/console"
	"example.com/bootlab/tools/internal/machine"
	"example.com/bootlab/tools/internal/usage"
	"example.com/bootlab/tools/internal/web"
)

var errKilled = errors.New("gdb has killed the guest")

// Browse carries out `bootlab run --web`. The conventions are those of run, except that
// the end of the guest is not that of the session: it may be reset, or mended and built again.
func Browse(ctx context.Context, c *machine.Config) (emu.Result, error) {
	if c.Program.Snapshot != "" {
		return emu.Result{}, usage.Errorf("--snapshot needs a run that ends, and one with --web goes on")
	}
	s := newSession(ctx, c, &machine.Session{})
	s.HideFolders = true // as in a test, which can then repeat the run
	if !s.Write {
		s.CopyMappedImages()
	}
	result, err := s.carryOut(s.openLog, s.openPage, s.makePC, s.watchFiles, s.openDisplay, s.awaitGDB, s.typeStdin)
	if errors.Is(err, errKilled) {
		const sigKILL = 9
		return emu.Result{Status: emu.StatusSignal + sigKILL}, nil
	}
	return result, err
}

// printedByRun returns standard output for a channel that --print does not leave out.
func (s *session) printedByRun(channel string) io.Writer {
	switch {
	case !s.Prints(channel):
		return nil
	case len(s.Print) > 0:
		return s.console.Stdout()
	}
	return s.repeats.Channel(channel)
}

// typeStdin leaves a terminal as it is, so that Ctrl-C ends the run.
func (s *session) typeStdin() error {
	terminal := console.TerminalOf(s.Stdin)
	if s.Stdin == nil || terminal != nil && console.InBackground(terminal) {
		return nil
	}
	s.read(s.Stdin, func(data []byte) {
		if s.StdinIsSerial() {
			s.send(data)
		} else if err := s.press(web.Literal(string(data))); err != nil {
			s.end(err)
		}
	})
	return nil
}

// isOverForRun is isOver for Browse, where only --for and the limits end the session.
func (s *session) isOverForRun(stop *emu.Stop) bool {
	if stop.Reason != emu.Paused {
		s.repeats.Settle()
	}
	ended := stop.Reason == emu.Exited || stop.Reason == emu.Crashed
	switch {
	case stop.Reason == emu.Limited:
		return true
	case s.For != 0:
		return ended || stop.Reason == emu.Resting || s.pc.Elapsed() >= s.For
	case !ended:
		return false
	}
	s.state = shutDown
	s.console.EndLine()
	if stop.Report != "" {
		s.messages.inform(web.Crash, strings.TrimSuffix(stop.Report, "\n"))
	}
	return false
}

func (s *session) saveResultsOfRun() error {
	s.repeats.Finish()
	var err error
	if s.Write {
		err = s.SaveDisks(s.pc)
	}
	return cmp.Or(err, s.saveResults())
}
