package bus

import "slices"

// Timer calls a chip back at a deadline. The bus keeps the deadline in its checkpoints.
type Timer struct {
	// Expired is called once the deadline has come. The timer is stopped by then, and may be set again.
	Expired func()
	// Line is the line that Expired may raise. A guest that waits is woken only if a request there would reach it.
	Line *Line
	// Wakes decides that in place of Line, for a timer that interrupts by other means.
	Wakes func() bool
	// Tick marks the timer that the BIOS starts and serves. It runs whether or not the guest wants it.
	Tick bool

	bus      *Bus
	deadline Time
}

type timerList struct {
	timers       []*Timer
	nextDeadline Time
}

// AddTimer gives the device that is being attached a timer, which is stopped.
func (b *Bus) AddTimer(t Timer) *Timer {
	t.bus = b
	t.deadline = Never
	b.timers = append(b.timers, &t)
	b.attaching.timers = append(b.attaching.timers, &t)
	return &t
}

// Set moves the deadline. Never stops the timer.
func (t *Timer) Set(deadline Time) {
	b := t.bus
	if deadline < b.nextDeadline {
		b.Yield() // the processor's budget reaches to the old one
	}
	t.deadline = deadline
	b.nextDeadline = earliest(b.timers)
}

// Deadline is when the timer expires, or Never.
func (t *Timer) Deadline() Time { return t.deadline }

// wakes reports whether the timer runs, and would end a wait for an interrupt.
func (t *Timer) wakes() bool {
	switch {
	case t.deadline == Never:
		return false
	case t.Wakes != nil:
		return t.Wakes()
	}
	return t.Line == nil || t.Line.Passes()
}

func earliest(timers []*Timer) Time {
	next := Never
	for _, t := range timers {
		next = min(next, t.deadline)
	}
	return next
}

// NextDeadline is when the next timer expires.
func (b *Bus) NextDeadline() Time { return b.nextDeadline }

// NextWake returns the next deadlines that would end a wait for an interrupt: the tick's, and that of any other timer.
func (b *Bus) NextWake() (tick, other Time) {
	tick, other = Never, Never
	for _, t := range b.timers {
		switch {
		case !t.wakes():
		case t.Tick:
			tick = min(tick, t.deadline)
		default:
			other = min(other, t.deadline)
		}
	}
	return tick, other
}

// NextRequest is the first time at which a timer may raise one of the lines from first to last.
func (b *Bus) NextRequest(first, last IRQ) Time {
	next := Never
	for _, t := range b.timers {
		if t.Line != nil && t.Line.irq >= first && t.Line.irq <= last {
			next = min(next, t.deadline)
		}
	}
	return next
}

// IsTick reports whether a line is the tick's.
func (b *Bus) IsTick(irq IRQ) bool {
	return slices.ContainsFunc(b.timers, func(t *Timer) bool { return t.Tick && t.Line.irq == irq })
}

// RunTimers calls back each timer whose deadline has come.
func (b *Bus) RunTimers() {
	now := b.Now()
	if now < b.nextDeadline {
		return
	}
	for _, t := range b.timers {
		if t.deadline <= now {
			t.deadline = Never
			t.Expired()
		}
	}
	b.nextDeadline = earliest(b.timers)
}

func (b *Bus) stopTimers() {
	for _, t := range b.timers {
		t.deadline = Never
	}
	b.nextDeadline = Never
}
