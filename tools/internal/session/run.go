package session

import (
	"context"
	"errors"
	"strings"
	"time"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/web"
)

const (
	// frame is the guest time between two looks at the world outside.
	frame = 20 * time.Millisecond
	// maxPendingInput is how far input is read ahead of the guest.
	maxPendingInput = 1 << 20
	// bootTime is about what QEMU's BIOS takes. Without it a guest that resets at once would flood its output.
	bootTime = 50 * time.Millisecond
)

func (s *session) run() (emu.Result, error) {
	timeout := s.Limits().Timeout
	if timeout > 0 {
		// A guest that runs meets the limit itself, and tells where it was.
		defer time.AfterFunc(timeout+time.Second, func() { s.end(errTimeLimit) }).Stop()
	}
	for s.ctx.Err() == nil {
		switch {
		case s.page != nil && s.page.rebuilt != nil:
			s.bootRebuilt()
		case s.debugger != nil:
			s.serveGDB()
		case s.state != running:
			s.attend(frame)
		default:
			stop, atRest, err := s.runFrame()
			s.explain(stop, atRest)
			if err != nil {
				s.end(err)
			} else if s.isOver(&stop, atRest) {
				return stop.Result, nil
			}
			s.attend(s.pause(atRest))
		}
	}
	if err := context.Cause(s.ctx); !errors.Is(err, errTimeLimit) {
		return emu.Result{}, err
	}
	return emu.Result{Status: emu.StatusLimit, Report: "the guest was stopped or under gdb at the time limit (--timeout)"}, nil
}

var errTimeLimit = errors.New("the time limit has passed")

// runFrame runs the guest for a frame of its time, at rest or not.
func (s *session) runFrame() (stop emu.Stop, atRest bool, err error) {
	until := emu.Until{Time: s.pc.Elapsed() + frame, Rest: true, Live: s.isLive()}
	if s.page != nil {
		until = s.page.nextFrame(s.pc)
	}
	if s.For != 0 {
		until.Time = min(until.Time, s.For)
	}
	if s.page != nil {
		s.page.recording.Ran(until)
		defer func() { s.page.stop = stop }()
	}
	stop, err = s.pc.Run(s.ctx, until)
	atRest = stop.Reason == emu.Waiting || stop.Reason == emu.Resting
	if err != nil || !atRest {
		return stop, false, err
	}
	until.Rest = false
	stop, err = s.pc.Run(s.ctx, until)
	return stop, true, err
}

// explain gives the notes for a guest that has ended, or has come to rest for the first time since its last input.
// One that crashes again after each reset is explained once.
func (s *session) explain(stop emu.Stop, atRest bool) {
	const fewSteps = 100_000
	over := stop.Reason == emu.Exited || stop.Reason == emu.Limited || stop.Reason == emu.Crashed && !s.crashed
	over = over || s.For != 0 && s.pc.Elapsed() >= s.For
	state := restState{pendingInput: s.pc.PendingInput(), listening: stop.Listening, epoch: stop.Steps / fewSteps}
	if over || atRest && (s.explained == nil || *s.explained != state && stop.Reason == emu.Resting) {
		s.explained = &state
		s.pc.LogNotes(s.ctx)
	}
}

// restState tells one rest from the next.
type restState struct {
	pendingInput int
	listening    bool
	epoch        uint64
}

// isLive tells that no input is waiting that should be kept until the guest is ready for it.
func (s *session) isLive() bool { return s.typedLive && s.Keys == "" || s.pc.PendingInput() == 0 }

// isOver acts on the way in which a frame has ended. It may change the result to QEMU's.
func (s *session) isOver(stop *emu.Stop, atRest bool) bool {
	switch {
	case !s.asQEMU:
		return s.isOverForRun(stop)
	case stop.Reason == emu.Exited && s.pc.UsedExitDevice():
		stop.Status = (2*stop.Status + 1) & 0xFF
		return true
	case stop.Reason == emu.Exited:
		return s.shutDown()
	case stop.Reason == emu.Crashed && s.pc.TripleFaulted():
		report := stop.Report
		stop.Result = emu.Result{}
		return s.onTripleFault(report)
	case stop.Reason == emu.Crashed, stop.Reason == emu.Limited:
		return true
	case s.For != 0:
		return s.pc.Elapsed() >= s.For || stop.Reason == emu.Resting
	}
	// QEMU stays on for ever. But whoever asks for the final screen, and can send nothing, wants an end.
	wantsEnd := len(s.Print) > 0 || s.Screenshot != "" || s.Record != ""
	return atRest && wantsEnd && s.openInputs == 0 && s.options.GDB == nil
}

// shutDown reports whether the session ends now that the machine is off.
func (s *session) shutDown() bool {
	s.state = shutDown
	return !s.options.StayAfterShutdown
}

func (s *session) onTripleFault(report string) (over bool) {
	s.log.tripleFault()
	if !s.crashed {
		s.messages.report(web.Crash, strings.TrimSuffix(report, "\n"))
	}
	if s.Resets == emu.ResetNever {
		return s.shutDown()
	}
	if !s.crashed {
		s.messages.warn("the PC boots again, as in QEMU; with -no-reboot it would exit")
	}
	s.crashed = true
	s.onReset()
	s.resetPC()
	return false
}

// onReset may be called in the middle of a frame.
func (s *session) onReset() {
	if s.Resets == emu.ResetNever {
		return
	}
	s.log.reset(s.pc)
	s.flush()
	select {
	case <-s.ctx.Done():
	case <-time.After(bootTime):
	}
}

// pause returns how long to wait after a frame, so that the guest does not outrun whoever watches it or types.
func (s *session) pause(atRest bool) time.Duration {
	switch {
	case s.display != nil && atRest && s.pacer.stood(s.pc): // no time passes for a guest that rests for good
		s.pacer.release(s.pc)
		return frame
	case s.page != nil && s.page.turbo:
		return s.pacer.holdWaits(s.pc)
	case s.page != nil, s.display != nil && s.isLive():
		return s.pacer.holdToClock(s.pc)
	case atRest && (s.For == 0 || s.openInputs > 0):
		s.pacer.release(s.pc)
		return frame
	case s.openInputs > 0 && s.isLive():
		return s.pacer.holdWaits(s.pc)
	}
	s.pacer.release(s.pc)
	return 0
}

// attend serves the screen, the inputs and the monitor, for a time or else once.
func (s *session) attend(span time.Duration) {
	if s.display != nil {
		if err := s.display.update(); err != nil {
			s.end(err)
		}
	}
	if span <= 0 {
		s.serveWaiting()
		return
	}
	s.flush()
	timer := time.NewTimer(span)
	defer timer.Stop()
	for {
		select {
		case work := <-s.events:
			work()
		case work := <-s.takenInputs():
			work()
		case <-timer.C:
			return
		case <-s.ctx.Done():
			return
		}
	}
}

func (s *session) serveWaiting() {
	select {
	case work := <-s.events:
		work()
	case work := <-s.takenInputs():
		work()
	default:
	}
}

func (s *session) takenInputs() <-chan func() {
	if s.pc.PendingInput() > maxPendingInput {
		return nil
	}
	return s.inputs
}

func (s *session) flush() {
	for _, e := range s.endpoints {
		e.flush()
	}
	s.log.flush()
	s.console.Flush()
}
