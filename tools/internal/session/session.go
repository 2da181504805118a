// Package session carries out the runs of `bootlab qemu` and `bootlab run --web`: a PC that stays on until it
// is told to end, with its ports on character devices, a monitor, a page in a browser, and a gdb that may come and go.
package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/console"
	"example.com/bootlab/tools/internal/machine"
	"example.com/bootlab/tools/internal/usage"
)

// errQuit ends a session in good order, with status 0.
var errQuit = errors.New("quit")

// session is one run. All of it belongs to the goroutine of Run; others reach it through events and inputs.
type session struct {
	*machine.Config
	options *machine.Session
	// asQEMU tells that the conventions are QEMU's, and not those of `bootlab run`.
	asQEMU bool
	ctx    context.Context
	end    context.CancelCauseFunc
	pc     *emu.PC

	console   *console.Console
	repeats   *console.Repeats
	messages  *messages
	log       *eventLog
	endpoints map[*machine.Chardev]*endpoint
	display   display // nil if the screen is not shown
	page      *page   // nil unless it is shown in a browser
	closers   []func() error

	// events and inputs carry work from other goroutines. Inputs wait while the guest is far behind.
	events, inputs chan func()
	// openInputs counts the places from which a person or a program may still send something.
	openInputs int
	// typedLive tells that a person is at the terminal.
	typedLive bool
	pacer     pacer
	// mouseButtons are those that the monitor holds down.
	mouseButtons emu.MouseButton
	explained    *restState // the last for which notes were given

	state     runState
	debugger  net.Conn // one that has connected, and waits for its turn
	debugged  bool     // gdb has the guest
	awaitsGDB bool     // the guest has been held for gdb since power-on
	crashed   bool     // a triple fault has been reported
}

// runState is what `info status` shows.
type runState uint8

const (
	running runState = iota
	paused
	shutDown // with -no-shutdown: only a reset goes on from here
)

// Run runs the PC that c describes, which has a Session. Its result is QEMU's exit status, and any report that is still to be printed.
func Run(ctx context.Context, c *machine.Config) (emu.Result, error) {
	s := newSession(ctx, c, c.Session)
	return s.carryOut(
		s.openDisks, s.writePIDFile, s.openChardevs, s.openLog, s.openPage, s.makePC, s.openDisplay, s.listenForGDB, s.connectInputs,
		s.announceReady,
	)
}

func newSession(ctx context.Context, c *machine.Config, options *machine.Session) *session {
	s := &session{
		Config: c.Clone(), options: options, asQEMU: c.Session != nil, console: console.New(c.Stdout, c.Stderr),
		endpoints: map[*machine.Chardev]*endpoint{}, events: make(chan func()), inputs: make(chan func()),
	}
	s.ctx, s.end = context.WithCancelCause(ctx)
	s.repeats = console.NewRepeats(s.console.Stdout(), console.IsTerminal(c.Stdout))
	s.messages = &messages{out: s.console.Stderr(), asQEMU: s.asQEMU}
	s.onClose(s.console.Close)
	return s
}

// carryOut takes the steps that open the session, runs it and closes it.
func (s *session) carryOut(steps ...func() error) (result emu.Result, err error) {
	defer s.end(nil)
	for i := 0; i < len(steps) && err == nil; i++ {
		err = steps[i]()
	}
	if err == nil {
		result, err = s.run()
		s.closePage(result)
	}
	if errors.Is(err, errQuit) {
		err = nil
	}
	// A failure to keep the guest's work counts for more than the signal that ended it.
	return result, cmp.Or(s.close(), err)
}

func (s *session) onClose(closer func() error) { s.closers = append(s.closers, closer) }

func (s *session) close() error {
	var errs []error
	for _, closer := range slices.Backward(s.closers) {
		errs = append(errs, closer())
	}
	return errors.Join(errs...)
}

func (s *session) announceReady() error {
	if s.options.Ready == nil {
		return nil
	}
	return s.options.Ready()
}

func (s *session) writePIDFile() error {
	path := s.options.PIDFile
	if path == "" {
		return nil
	}
	if err := s.refuseToOverwrite(path); err != nil {
		return err
	}
	if err := os.WriteFile(path, fmt.Appendln(nil, os.Getpid()), 0o666); err != nil {
		return fmt.Errorf("-pidfile: %w", err)
	}
	s.onClose(func() error {
		_ = os.Remove(path) // whoever ended us may have done so
		return nil
	})
	return nil
}

func (s *session) refuseToOverwrite(path string) error {
	if slices.ContainsFunc(s.Inputs(), func(input string) bool { return usage.SameFile(path, input) }) {
		return fmt.Errorf("%s is an input of this run, so nothing is written over it", path)
	}
	return nil
}

func (s *session) makePC() error {
	if err := s.newPC(); err != nil {
		return err
	}
	s.onClose(func() error { return s.pc.Close() })
	if s.asQEMU {
		s.onClose(s.saveResults)
	} else {
		s.onClose(s.saveResultsOfRun)
	}
	if s.options.StartPaused {
		s.state = paused
		s.awaitsGDB = s.options.GDB != nil
		s.pc.HoldAtResetVector()
	}
	for _, warning := range s.options.Warnings {
		s.messages.warn(warning)
	}
	return nil
}

// newPC sets s.pc, unless it fails.
func (s *session) newPC() error {
	host := emu.PCOptions{
		Raw: emu.RawOutput{
			Serial: s.writer(s.options.Serial[0]), COM2: s.writer(s.options.Serial[1]),
			Debugcon: s.writer(s.options.Debugcon), Parallel: s.writer(s.options.Parallel),
		},
		Log: s.messages, OnReset: s.onReset, GDB64: s.options.GDB64,
		Teletype: s.printed("teletype"), Serial: s.printed("serial"), Debugcon: s.printed("debugcon"),
	}
	if s.options.Log.Interrupts {
		host.OnInterrupt = func(i emu.Interrupt) { s.log.interrupt(s.pc, i) }
	}
	if err := s.ReadSerialFile(source.MaxSize); err != nil {
		return err
	}
	if s.page != nil {
		s.connectPage(&host)
	}
	pc, err := s.NewPC(host)
	if err != nil {
		return fmt.Errorf("%s: %w", s.Program.Name, err)
	}
	s.pc = pc
	s.StartCapture(pc)
	return nil
}

// printed returns standard output if --print names the channel.
func (s *session) printed(channel string) io.Writer {
	switch {
	case !s.asQEMU:
		return s.printedByRun(channel)
	case !slices.Contains(s.Print, channel):
		return nil
	}
	return s.console.Stdout()
}

func (s *session) saveResults() error {
	if slices.Contains(s.Print, "screen") {
		s.console.PrintLines(s.pc.Screen().String())
	}
	return s.SaveCapture(s.pc)
}

// post has the session's goroutine do some work. It reports false if the session is over.
func (s *session) post(queue chan<- func(), work func()) bool {
	select {
	case queue <- work:
		return true
	case <-s.ctx.Done():
		return false
	}
}
