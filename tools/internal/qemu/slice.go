package qemu

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// sliceTimeout ends a slice on the host's clock, in case that the guest has switched the alarm off.
const sliceTimeout = time.Second

// sliceLength is the guest time to run before the next look. It grows while nothing is typed or seen.
func (p *PC) sliceLength(until time.Duration) time.Duration {
	const shortest, lively, spinning = 500 * time.Microsecond, 20 * time.Millisecond, 100 * time.Millisecond
	longest := spinning
	switch {
	case p.stopsOften():
		longest = denseReads
	case len(p.input.ourTimes) > 0 && !p.listened:
		longest = lively / 2
	case !p.idle && !p.asleep():
		longest = 2 * lively // a loop is told by its samples
	case p.asleep() && !p.pending():
		longest = maxSlice
	}
	span := min(max((p.now-p.input.lastAt)/2, shortest), max((p.now-p.lastLife)/5, lively), longest)
	for _, due := range [...]time.Duration{until, p.input.resumeAt, p.polling.sleepEnd} {
		if due > p.now {
			span = min(span, due-p.now)
		}
	}
	return span
}

// runSlice runs the guest for a span or to a breakpoint, and looks at it.
func (p *PC) runSlice(span time.Duration) {
	p.prepare(p.wantedBeat(), p.optionalStops()...)
	if p.takesTurns && !p.seen.allHalted() {
		p.runInTurns(span)
	} else {
		p.configure(alarm.start(span))
		end := p.now + span
		for more := true; more; more = p.shareClockRead(end) {
			p.monitor.resume(sliceTimeout)
		}
	}
	p.observe()
	p.afterStop()
}

// glance adds to a batch the little that is read at a stop within a slice. It tells rang whether the
// alarm has caused that stop. QEMU's event would not do, since it sends only one a second.
func (p *PC) glance(b *batch, rang *bool) {
	b.add(humanCommand("info status"), func(reply string) { *rang = strings.Contains(reply, "watchdog") })
	b.add(in32(powerTimerPort), p.advanceTo)
	b.add(in32(pciAddress), func(reply string) { p.seen.pciAddress = portValue(reply) })
}

// step runs one instruction of the first processor, even one that has a breakpoint.
func (p *PC) step() {
	p.stub.must("s")
	p.monitor.execute(command{Execute: "query-status"}) // which reads the step's events
}

// endings are the places at which a run may end.
func (p *PC) endings() []uint64 {
	return []uint64{p.label("divide_error"), p.label("invalid_opcode"), p.label("no_boot"), p.label("boot_again")}
}

// optionalStops are the other places at which the driver wants to see the guest in the next slice.
func (p *PC) optionalStops() (points []uint64) {
	// A guest that waits for a key, with none on its way, would only stop again at each tick.
	if !p.seen.blocked || !p.inputTaken() {
		points = append(points, p.label("keyboard.blocked"))
	}
	if p.stopsAtPolls() {
		points = append(points, p.label("keyboard.polled"))
	}
	return points
}

// prepare readies the machine to run, but for the alarm.
func (p *PC) prepare(beat time.Duration, stops ...uint64) {
	s := &p.seen
	p.readClock(s)
	points := slices.Concat(p.endings(), p.shared.addresses(), stops)
	if s.codeBase == p.shimBase && !s.halted && slices.Contains(points, s.registers.PC) {
		s.registers.IP++ // past the shim's nop
		s.registers.PC++
		p.stub.must(setRegister(numberIP, 8, s.registers.IP))
	}
	if s.registers.PC != smmEntry && !p.guestHasIOAPIC {
		points = append(points, smmEntry)
	}
	p.keepBreakpoints(points...)
	p.watchIOAPIC(!p.guestHasIOAPIC)
	p.allowSleep()
	requests := p.setBeat(beat)
	if requests != nil {
		p.configure(requests)
	}
}

// keepBreakpoints leaves only those at these linear addresses.
func (p *PC) keepBreakpoints(wanted ...uint64) {
	var requests []string
	for _, addr := range p.breakpoints {
		if !slices.Contains(wanted, addr) {
			requests = append(requests, clearBreakpoint(addr))
		}
	}
	for _, addr := range wanted {
		if !slices.Contains(p.breakpoints, addr) {
			requests = append(requests, setBreakpoint(addr))
		}
	}
	p.stub.must(requests...)
	p.breakpoints = wanted
}

// runInTurns shares a span among the processors. Under -icount, a QEMU before 8.1 gives the
// second none of the time that the first can use. So each turn leaves out those before its own.
func (p *PC) runInTurns(span time.Duration) {
	const turnLength = 500 * time.Microsecond
	order := turnOrder(p.seen.processors)
	for end := p.now + span; p.now < end && p.err == nil; {
		p.turns++
		request := "vCont"
		for n := order[p.turns%len(order)]; n < p.processors; n++ {
			request += fmt.Sprintf(";c:%x", n+1)
		}
		p.configure(alarm.start(turnLength))
		stops := p.monitor.stops
		p.stub.send(packet(nil, request))
		if !p.monitor.await(func() bool { return p.monitor.stops > stops }, sliceTimeout) {
			p.monitor.execute(command{Execute: "stop"})
		}
		var b batch
		var rang bool
		p.glance(&b, &rang)
		b.run(p.stub)
		if !rang || p.monitor.shutdown != "" {
			return
		}
	}
}

// turnOrder gives a processor that was last seen halted fewer turns, since it may have woken.
func turnOrder(processors []hiddenState) (order []int) {
	const rounds = 4
	for round := range rounds {
		for n, processor := range processors {
			if !processor.halted || round == n%rounds {
				order = append(order, n)
			}
		}
	}
	return order
}
