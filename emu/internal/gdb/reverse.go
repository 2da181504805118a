package gdb

import (
	"context"
	"slices"

	"example.com/bootlab/asm/x86"
)

const (
	// A step back looks at a log of single steps, which grows until it shows where to stop.
	shortestLog = 32
	longestLog  = 1 << 20
	// A search backwards runs through stretches that grow likewise.
	shortestSearch = 1 << 10
	growth         = 8
)

// loggedStep is one moment of a single-step log.
type loggedStep struct {
	at moment
	place
	repeats, returns bool   // the next instruction is a repeated one, or IRET
	interrupted      bool   // a hardware interrupt was taken, and no instruction run
	ended            bool   // the run was over by then
	hit              *event // the watch that was met on the way to the next moment
}

// metTrap is a trap with the moment at which a replay stopped for it. The zero value is none.
type metTrap struct {
	event
	at moment
}

// logSteps walks from a moment to the present, in single steps of the processor in focus.
// It also returns the last trap that another processor met.
func (d *debugger) logSteps(start moment) (log []loggedStep, other metTrap) {
	end := d.now()
	d.seek(start)
	d.traps.armWatches()
	for ended := false; ; {
		ended = d.replayOthers(end, &other) || ended
		in := d.instruction()
		entry := loggedStep{at: d.now(), place: d.place(), repeats: repeats(in), returns: in.Op == x86.IRET, ended: ended}
		if !entry.at.before(end) {
			return append(log, entry), other
		}
		restore := d.stopBefore(false)
		e := d.advance(context.Background(), entry.at.next())
		restore()
		entry.interrupted = d.now() == entry.at.next()
		switch {
		case e.kind == atTurn:
			continue
		case e.kind == watched:
			entry.hit = new(e)
		case e.ends() && d.now() == entry.at:
			return append(log, entry), other
		default:
			ended = e.ends()
		}
		log = append(log, entry)
	}
}

// stepBack undoes a step of the processor in focus, unless another has met a trap since.
func (d *debugger) stepBack() event {
	for steps := uint64(shortestLog); ; steps *= growth {
		start := d.back(d.now(), steps)
		log, other := d.logSteps(start)
		atStart := !d.afterCalls(d.oldest()).before(start)
		whole := atStart || steps >= longestLog
		index, e, found := d.previous(log, whole)
		switch {
		case other.isTrap() && (found && log[index].at.before(other.at) || !found && whole):
			return d.backToTrap(other)
		case found:
			d.seek(log[index].at)
			return e
		case atStart:
			return d.backToStart()
		case whole:
			d.seek(start)
			return e
		}
	}
}

// previous finds the entry from which a step leads to the last one. Unless
// the log is all that there is to know, it gives up when more might tell otherwise.
func (d *debugger) previous(log []loggedStep, whole bool) (index int, e event, found bool) {
	handler := len(log) // the entry at which the hardware interrupt came that is being passed
	for i := len(log) - 2; i >= 0; i-- {
		f, after := &log[i], &log[i+1]
		if f.returns && i < handler && !f.interrupted {
			entry := lastWithStack(log[:i], after.sp)
			if entry < 0 && !whole {
				return 0, e, false
			}
			if entry >= 0 && log[entry].pc == after.pc && log[entry].interrupted {
				handler = entry
			}
		}
		// The step began with the interrupts before its instruction, and with the first round of it.
		if found && i < handler && (!f.repeats || f.pc != after.pc) {
			return index, e, true
		}
		if f.hit != nil && e.kind != watched {
			e = *f.hit
		}
		midway := f.repeats && (i == 0 && !whole || i > 0 && log[i-1].pc == f.pc)
		switch {
		case d.traps.breaksAt(f.pc) && i != handler && !midway:
			return i, e, true
		case d.machine.hidden(f.pc):
		case e.kind == watched:
			return i, e, true
		case i < handler, i == handler && found:
			index, found = i, true
		}
	}
	return index, e, found && whole
}

func lastWithStack(log []loggedStep, sp uint64) int {
	for i := len(log) - 1; i >= 0; i-- {
		if log[i].sp == sp {
			return i
		}
	}
	return -1
}

// backTo goes back to the instruction that is to blame for a crash.
func (d *debugger) backTo(pc uint64) {
	const longestCrash = 8 // a fault, and the BIOS's handler
	log, _ := d.logSteps(d.back(d.now(), longestCrash))
	for _, f := range slices.Backward(log) {
		if f.pc == pc && !f.ended {
			d.rerun(f.at)
			return
		}
	}
	d.rerun(d.now().back(1))
}

func (d *debugger) backToStart() event {
	d.rerun(d.oldest())
	e := event{kind: historyStart}
	if d.forgotten {
		e.message = "what came before this was dropped to keep the history within its bound; see `monitor history`"
	}
	return e
}

// proceedBack runs backwards to the latest breakpoint, watchpoint or caught interrupt.
func (d *debugger) proceedBack(ctx context.Context) event {
	d.traps.passInterrupt = 0
	for end, steps := d.now(), uint64(shortestSearch); d.oldest().before(end); steps = min(steps*growth, minEpoch) {
		start := d.checkpointBefore(end)
		near := d.back(end, steps)
		if start.before(near) && steps < minEpoch {
			start = near
		}
		d.rerun(start)
		var last metTrap
		d.replayTo(end, &last)
		switch {
		case last.kind != reached:
			return d.backToTrap(last)
		case ctx.Err() != nil:
			d.seek(start)
			return event{kind: interrupted}
		}
		end = start
	}
	return d.backToStart()
}

// replayTo runs to a moment of the history, notes the last trap on the way, and returns what has stopped it short, if anything.
func (d *debugger) replayTo(end moment, last *metTrap) event {
	d.traps.arm()
	for d.now().before(end) {
		e := d.advance(context.Background(), end)
		switch {
		case e.ends() || e.kind == atTurn:
			return e
		case d.ignores(e):
		case e.kind == watched, e.kind != reached && d.now().before(end):
			*last = metTrap{e, d.now()}
		}
	}
	return event{}
}

// backToTrap goes to a trap that a replay has met. For a watch that is before the instruction, so that the old value shows.
func (d *debugger) backToTrap(trap metTrap) event {
	d.follow(trap.event)
	d.seek(trap.at)
	switch {
	case trap.kind == watched:
		if d.stepBack().kind == historyStart {
			return d.backToStart()
		}
	case trap.kind == atInterrupt:
		d.passReportedInterrupt()
	case trap.kind == atBreakpoint && repeats(d.instruction()): // the search may have begun between its rounds
		d.seek(trap.at.next())
		d.stepBack()
	}
	return trap.event
}
