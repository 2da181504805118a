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
	ended            bool   // the run was over by then
	hit              *event // the watch that was met on the way to the next moment
}

// logSteps goes back some steps, and walks forward again to the present.
func (d *debugger) logSteps(steps uint64) []loggedStep {
	end := d.now()
	d.seek(d.back(end, steps))
	d.traps.armWatches()
	var log []loggedStep
	for ended := false; ; {
		in := d.instruction()
		log = append(log, loggedStep{at: d.now(), place: d.place(), repeats: repeats(in), returns: in.Op == x86.IRET, ended: ended})
		last := &log[len(log)-1]
		if !last.at.before(end) {
			return log
		}
		e := d.advance(context.Background(), last.at.next())
		switch {
		case e.kind == watched:
			last.hit = new(e)
		case e.ends() && d.now() == last.at:
			return log
		default:
			ended = e.ends()
		}
	}
}

// stepBack undoes a step.
func (d *debugger) stepBack() event {
	for steps := uint64(shortestLog); ; steps *= growth {
		log := d.logSteps(steps)
		atStart := log[0].at == d.afterCalls(d.oldest())
		index, e, found := d.previous(log, atStart || steps >= longestLog)
		switch {
		case found:
			d.seek(log[index].at)
			return e
		case atStart:
			return d.backToStart()
		case steps >= longestLog:
			d.seek(log[0].at)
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
		if f.returns && i < handler && after.at.steps > f.at.steps {
			entry := lastWithStack(log[:i], after.sp)
			if entry < 0 && !whole {
				return 0, e, false
			}
			if entry >= 0 && log[entry].pc == after.pc && log[entry+1].at == log[entry].at.next() {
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
	for _, f := range slices.Backward(d.logSteps(longestCrash)) {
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
		at, e := d.lastEvent(end)
		switch {
		case e.kind == watched:
			return d.backToAccess(at, e)
		case e.kind != reached:
			return d.backToTrap(at, e)
		case ctx.Err() != nil:
			d.seek(start)
			return event{kind: interrupted}
		}
		end = start
	}
	return d.backToStart()
}

// lastEvent runs to a moment of the history, and returns the last trap that was met on the way.
func (d *debugger) lastEvent(end moment) (at moment, last event) {
	d.traps.arm()
	for d.now().before(end) {
		e := d.advance(context.Background(), end)
		switch {
		case e.ends():
			return at, last
		case e.kind == watched, e.kind != reached && d.now().before(end):
			at, last = d.now(), e
		}
	}
	return at, last
}

// backToAccess stops before the instruction that met a watch, so that the old value shows.
func (d *debugger) backToAccess(after moment, e event) event {
	d.seek(after)
	if d.stepBack().kind == historyStart {
		return d.backToStart()
	}
	return e
}

func (d *debugger) backToTrap(at moment, e event) event {
	d.seek(at)
	switch {
	case e.kind == atInterrupt:
		d.passReportedInterrupt()
	case e.kind == atBreakpoint && repeats(d.instruction()): // the search may have begun between its rounds
		d.seek(at.next())
		d.stepBack()
	}
	return e
}
