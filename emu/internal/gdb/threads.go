package gdb

import (
	"context"
	"fmt"
	"strconv"
	"strings"
)

// Each processor is a thread, whose id is its number plus one. gdb has no say in the order in which they
// run, so that a run is the same with it as without. To step one, the others run until it has its turn.

// setFocus picks the processor that registers, addresses and steps are about.
func (t *timeline) setFocus(n int) {
	t.focus = n
	t.machine.selectProcessor(n)
}

// asMachine calls f with the processor selected whose turn it is. The machine must run, be saved and be restored in that way.
func (t *timeline) asMachine(f func()) {
	t.machine.selectProcessor(t.turn)
	f()
	t.turn = t.cpu.Selected()
	t.machine.selectProcessor(t.focus)
}

// stopBefore makes runs stop with atTurn before the processor in focus executes, or else before any other does.
func (t *timeline) stopBefore(focus bool) (end func()) {
	if t.cpu.Processors() > 1 {
		t.stopsTurn = func(n int) bool { return (n == t.focus) == focus }
	}
	return func() { t.stopsTurn = nil }
}

// awaitTurn runs the other processors until the one in focus is next, which gives atTurn.
func (d *debugger) awaitTurn(ctx context.Context) event {
	if d.cpu.Processors() == 1 {
		return event{kind: atTurn}
	}
	defer d.stopBefore(true)()
	defer d.traps.armWatches()
	return d.proceed(ctx)
}

// replayOthers is awaitTurn within the history, up to a moment. It notes the last trap that the others meet.
func (d *debugger) replayOthers(end moment, last *metTrap) (ended bool) {
	if d.cpu.Processors() == 1 {
		return false
	}
	defer d.stopBefore(true)()
	defer d.traps.armWatches()
	return d.replayTo(end, last).ends()
}

// ignores tells a trap of another processor, which gdb must not hear of if it has resumed only the one in focus.
func (d *debugger) ignores(e event) bool { return d.locked && e.isTrap() && e.processor != d.focus }

// follow puts the processor in focus that has caused a stop.
func (d *debugger) follow(e event) {
	if e.isTrap() || e.kind == crashed || e.kind == exited {
		d.setFocus(e.processor)
	}
}

// endStepInTurn lets the others finish their turns if a step has led to a breakpoint.
// gdb will resume this thread alone to pass it, and would then miss what they meet.
func (d *debugger) endStepInTurn(ctx context.Context, e event) event {
	if e.kind != reached || d.locked || !d.traps.breaksAt(d.cpu.PC()) {
		return e
	}
	waited := d.awaitTurn(ctx)
	if waited.kind == atTurn || waited.atRest() {
		return e
	}
	return waited
}

// anyThread stands for the ids of any thread and of all.
const anyThread = -1

// parseThread returns the processor of a thread's id.
func (s *session) parseThread(id string) (n int, ok bool) {
	number, err := strconv.ParseInt(id, 16, 32)
	return max(int(number)-1, anyThread), err == nil && number >= -1 && int(number) <= s.cpu.Processors()
}

// pickThread answers Hg, for the packets that look, and Hc, for those that resume and name no thread.
func (s *session) pickThread(text string) string {
	n, ok := s.parseThread(strings.TrimLeft(text, "cg"))
	switch {
	case !ok:
		return errRefused
	case strings.HasPrefix(text, "c"):
		s.resumed = n
	case n != anyThread:
		s.named = n
		s.setFocus(n)
	}
	return replyOK
}

// checkThread answers T, which gdb sends when the user picks a thread.
func (s *session) checkThread(id string) string {
	n, ok := s.parseThread(id)
	if !ok {
		return errRefused
	}
	if n != anyThread {
		s.named = n
	}
	return replyOK
}

// resumeOnly prepares for a packet that resumes one thread, or all with anyThread.
func (s *session) resumeOnly(n int) {
	s.locked = n != anyThread
	if s.locked {
		s.setFocus(n)
	}
}

func (s *session) threadList() string {
	ids := make([]string, s.cpu.Processors())
	for n := range ids {
		ids[n] = fmt.Sprintf("%x", n+1)
	}
	return "m" + strings.Join(ids, ",")
}

// describeThread answers qThreadExtraInfo. A lone thread needs no name.
func (s *session) describeThread(id string) string {
	n, ok := s.parseThread(id)
	if !ok || n == anyThread || s.cpu.Processors() == 1 {
		return unsupported
	}
	text := fmt.Sprint("processor ", n)
	if s.cpu.StateOf(n).Halted {
		text += ", halted"
	}
	return fmt.Sprintf("%x", text)
}
