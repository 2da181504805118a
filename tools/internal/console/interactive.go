package console

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/machine"
)

const (
	// terminalSlice is the guest time between polls of the keyboard.
	terminalSlice = 20 * time.Millisecond
	// idleRecheck is how often a guest at rest is resumed, for the sake of --timeout.
	idleRecheck = 50 * time.Millisecond
)

// Interactive is the run of a PC with a person at the terminal.
type Interactive struct {
	config   *machine.Config
	console  *Console
	repeats  *Repeats
	pc       *emu.PC
	keyboard terminalKeyboard
	screen   *liveScreen // nil if the run has to stay line by line
	shown    bool
}

// NewInteractive prepares a run, before its PC is made. It may lead the writers of host through a live screen.
func NewInteractive(c *machine.Config, console *Console, repeats *Repeats, terminal *os.File, host *emu.PCOptions) *Interactive {
	r := &Interactive{config: c, console: console, repeats: repeats, screen: newLiveScreen(c, host)}
	r.keyboard.file = terminal
	r.keyboard.console = console
	return r
}

// ShowedScreen reports whether the live screen has been on.
func (r *Interactive) ShowedScreen() bool { return r.shown }

// Run passes each key straight to the guest, whose own echo shows it.
// Ctrl-C ends the run, and so does Ctrl-D once the guest has nothing left to do.
// A guest that draws goes on to the live screen.
func (r *Interactive) Run(ctx context.Context, pc *emu.PC) (emu.Stop, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	r.pc = pc
	r.keyboard.interrupt = func() { cancel(ErrInterrupted) }
	defer r.keyboard.close()
	inputEnded := false
	for {
		slept := pc.Slept()
		stop, err := pc.Run(ctx, r.nextSlice())
		finished := r.isFinished(stop, inputEnded)
		if r.screen != nil {
			if err == nil && (finished || r.screen.checkIsDue(pc.Elapsed())) && pc.Painted() {
				return r.showScreen(ctx, stop, finished)
			}
			err = cmp.Or(err, r.screen.release())
		}
		if err != nil || finished {
			return stop, err
		}
		if !stop.Listening || inputEnded {
			continue
		}
		// A guest that waits for a key against the clock must not outrun the person who types.
		pause := pc.Slept() - slept
		if stop.Reason == emu.Waiting {
			pause = idleRecheck
			r.repeats.Settle()
		}
		typed, err := r.keyboard.read(ctx, pause)
		if err != nil && !errors.Is(err, io.EOF) {
			return stop, err
		}
		inputEnded = err != nil || bytes.Contains(typed, []byte(machine.CtrlD))
		if len(typed) > 0 {
			r.forward(typed)
		}
	}
}

func (r *Interactive) nextSlice() emu.Until {
	until := emu.Until{Time: r.pc.Elapsed() + terminalSlice, Rest: r.config.For == 0, Live: r.config.Keys == ""}
	if r.config.For != 0 {
		until.Time = min(until.Time, r.config.For)
	}
	return until
}

func (r *Interactive) isFinished(stop emu.Stop, inputEnded bool) bool {
	if r.config.For != 0 && r.pc.Elapsed() >= r.config.For {
		return true
	}
	return stop.Reason != emu.Paused && (stop.Reason != emu.Waiting || inputEnded)
}

// forward turns what a terminal sends into keys, or bytes for COM1.
func (r *Interactive) forward(typed []byte) {
	if !r.config.Program.EndsInputWithCtrlD() {
		typed, _, _ = bytes.Cut(typed, []byte(machine.CtrlD))
	}
	if r.config.StdinIsSerial() {
		r.pc.Send(typed)
		return
	}
	r.pc.TypeFromTerminal(typed)
}

// showScreen takes over from the lines of text once the guest has drawn. A guest that goes on is shown
// live until it ends; then its last screen is left in the terminal.
func (r *Interactive) showScreen(ctx context.Context, stop emu.Stop, ended bool) (emu.Stop, error) {
	s := r.screen
	r.shown = true
	s.dropTeletype()
	if ended {
		s.dropShown(r.pc.Screen().String())
	}
	if err := s.release(); err != nil {
		return stop, err
	}
	r.console.EndLine()
	var runErr error
	if !ended {
		if err := r.keyboard.start(); err != nil {
			return stop, err
		}
		r.keyboard.passCtrlC.Store(true)
		s.open = true
		stop, runErr = r.pc.RunLive(ctx, s.terminal, r.keyboard.typed, r.config.For)
	}
	err := cmp.Or(runErr, r.leaveScreen())
	if s.dropped > 0 {
		r.console.EndLine()
		fmt.Fprintf(r.console.Stderr(), "bootlab: %d more bytes were dropped: output behind a live screen has a limit of %d MiB; "+
			"--print shows all of it\n", s.dropped, maxHeldOutput>>20)
	}
	return stop, err
}

// leaveScreen prints the last screen and the output that was held. If one has all the text of the other, it is enough.
func (r *Interactive) leaveScreen() error {
	s, text := r.screen, r.pc.Screen().String()
	s.dropShown(text)
	if r.repeats.ChannelWith(text) != "" || hasRows(s.heldText(), text) {
		return s.release()
	}
	return cmp.Or(r.pc.PrintScreen(s.terminal), s.release())
}
