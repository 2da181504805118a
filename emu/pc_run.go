package emu

import (
	"context"
	"fmt"
	"time"

	"example.com/bootlab/emu/internal/pc"
	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/disk"
	"example.com/bootlab/emu/internal/report"
)

// Until tells Run when to return before the guest ends or comes to rest.
// Where calls of Run begin and end does not change what the guest does.
type Until struct {
	// Time, if not 0, is the value of Elapsed at which to pause. A guest that waits
	// for input does not end such a run: its time passes, at no cost.
	Time time.Duration
	// Rest lets a guest that waits end the run before Time too.
	Rest bool
	// Steps, if not 0, is the count of instructions since power-on at which to pause.
	Steps uint64
	// When, if not nil, pauses the run by returning true. It is asked at the start,
	// after each character of output, and after each 20 ms of guest time.
	When func() bool
	// Live tells that a person is typing, so that keys are not kept for a prompt.
	Live bool
}

// Reason tells why Run returned.
type Reason uint8

// The reasons.
const (
	// Paused means that a condition of Until was met.
	Paused Reason = iota
	// Waiting means that the guest is at rest until it gets input.
	Waiting
	// Resting means that the guest has halted or spins, and listens for nothing.
	Resting
	// Exited means that the guest wrote its status to port F4, or switched the machine off.
	Exited
	// Limited means that a limit was reached.
	Limited
	// Crashed means that the guest cannot go on.
	Crashed
)

// Stop tells how Run returned.
type Stop struct {
	Result
	Reason Reason // why it returned
	// Listening tells that the guest has been looking for input.
	Listening bool
}

const whenInterval = 20 * time.Millisecond

// Run runs the guest until it ends, comes to rest or meets until. It may be
// called again, after Type for instance. The error is that of ctx, or of reading
// the input or writing the output.
func (p *PC) Run(ctx context.Context, until Until) (Stop, error) {
	defer p.limitTime(ctx)()
	p.watching = until.When != nil
	bounds := pc.Until{Time: bus.TimeOf(until.Time), Steps: earlier(until.Steps, p.options.Limits.MaxSteps), Rest: until.Rest, Live: until.Live}
	return p.conclude(ctx, p.runUntil(bounds, until.When))
}

// limitTime makes p.running end with ctx, or at the time limit.
func (p *PC) limitTime(ctx context.Context) (release func()) {
	p.running, release = ctx, func() {}
	timeout := p.options.Limits.Timeout
	if timeout > 0 {
		if p.deadline.IsZero() {
			p.deadline = time.Now().Add(timeout)
		}
		p.running, release = context.WithDeadline(ctx, p.deadline)
	}
	return release
}

// conclude words a stop of the machine.
func (p *PC) conclude(ctx context.Context, stop pc.Stop) (Stop, error) {
	limits, m := p.options.Limits, p.machine
	result := Stop{Result: Result{Steps: m.CPU.Steps}, Listening: m.Listening()}
	limit := func(cause string) {
		result.Reason, result.Status, result.Report = Limited, StatusLimit, p.describe(cause, m.CPU.PC())
	}
	switch {
	case p.err != nil:
		return result, p.err
	case m.Drives.Err() != nil:
		return result, m.Drives.Err()
	case m.Drives.Full():
		limit(fmt.Sprintf("the guest changed more than the limit of %d MiB of its disk", disk.MaxWritten>>20))
	case stop.Reason == pc.Crashed:
		result.Reason, result.Status, result.Report = Crashed, StatusCrash, p.describe(p.crashCause(ctx), stop.PC)
	case stop.Reason == pc.Exited, stop.Reason == pc.PoweredOff:
		result.Reason, result.Status = Exited, int(stop.Status)
	case ctx.Err() != nil:
		return result, context.Cause(ctx)
	case p.running.Err() != nil && stop.Reason != pc.Resting:
		limit(report.Limit(0, limits.Timeout) + p.starvedOfInput(stop))
	case stop.Reason == pc.Waiting:
		result.Reason = Waiting
	case stop.Reason == pc.Resting:
		result.Reason = Resting
		p.reportSpinning()
	case limits.MaxSteps != 0 && m.CPU.Steps >= limits.MaxSteps:
		limit(report.Limit(limits.MaxSteps, 0))
	}
	p.limited = result.Reason == Limited
	if result.Reason != Paused {
		p.flushStreams()
	}
	return result, p.err
}

func (p *PC) runUntil(bounds pc.Until, when func() bool) pc.Stop {
	if when == nil {
		return p.runMachine(bounds)
	}
	for !when() {
		slice := bounds
		slice.Time = earlier(bounds.Time, p.machine.Now()+bus.TimeOf(whenInterval))
		slice.Rest = bounds.Rest || bounds.Time == 0
		stop := p.runMachine(slice)
		sliceOver := stop.Reason == pc.Reached && p.machine.Now() >= slice.Time && slice.Time != bounds.Time
		if !sliceOver && (stop.Reason != pc.Interrupted || p.running.Err() != nil || p.err != nil) {
			return stop
		}
	}
	return pc.Stop{Reason: pc.Reached}
}

// earlier returns the smaller of two bounds, of which 0 is none.
func earlier[T ~uint64 | ~int64](a, b T) T {
	if a == 0 || b == 0 {
		return a | b
	}
	return min(a, b)
}

func (p *PC) starvedOfInput(stop pc.Stop) string {
	if stop.Reason != pc.Waiting {
		return ""
	}
	return "\n  the guest was waiting for input, which neither came nor ended; use </dev/null if there is none"
}

func (p *PC) describe(cause string, addr uint64) string {
	if p.options.ROM != nil {
		cause += fmt.Sprintf("\n  the last POST code was %02Xh", p.PostCode())
	}
	c := p.machine.CPU
	text := report.Describe(p.processorPrefix()+cause, c, addr, p.options.Debug)
	if c.Processors() > 1 {
		text += p.processorPlaces("is", c.Selected()) + "\n"
	}
	return text
}

// fail ends the run with the first error of the host's.
func (p *PC) fail(err error) {
	if err != nil && p.err == nil {
		p.err = err
	}
	if p.err != nil {
		p.machine.Pause()
	}
}
