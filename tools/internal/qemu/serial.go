package qemu

import (
	"bytes"
	"time"
)

// Registers of a UART, and their bits.
const (
	com1             = 0x3F8
	uartInterrupts   = 1
	uartIdentify     = 2
	uartFIFOControl  = 2
	uartLineControl  = 3
	uartModemControl = 4
	uartLineStatus   = 5
	uartReceived     = 0x01
	uartTransmitted  = 0x02
	uartFIFOIsOn     = 0xC0
	uartLoopback     = 0x10
	uartDivisorLatch = 0x80
)

// receiver is COM1 at a stop.
type receiver struct {
	modemControl     uint8
	busy, interrupts bool
	silent           bool // it has no interrupt of any kind
}

func (r *receiver) read(b *batch) {
	*r = receiver{}
	b.port(com1+uartLineStatus, func(v uint8) { r.busy = r.busy || v&uartReceived != 0 })
	b.port(com1+uartLineControl, func(v uint8) { r.busy = r.busy || v&uartDivisorLatch != 0 })
	b.port(com1+uartInterrupts, func(v uint8) {
		r.interrupts = v&uartReceived != 0
		r.silent = v == 0
	})
	b.port(com1+uartModemControl, func(v uint8) {
		r.modemControl = v
		r.busy = r.busy || v&uartLoopback != 0
	})
}

// offerSerial gives the guest bytes for as long as it takes them. Each goes through the UART's loopback, which works
// while the machine is stopped. Between two, only as much is read as it takes to tell whether the next may follow.
func (p *PC) offerSerial(needed bool, until time.Duration) bool {
	const longestBurst, mostRefusals = 64, 3
	byHandler := p.takes(irqSerial)
	polls := func() bool { return p.seen.pollsSerial() || p.seen.calledSerial }
	if len(p.input.serial) == 0 || !needed && !polls() && !byHandler {
		return false
	}
	var r receiver
	var b batch
	r.read(&b)
	b.run(p.stub)
	ready := func() bool { return !r.busy && (polls() || byHandler && r.interrupts) }
	if r.busy || !needed && !ready() {
		return false
	}
	p.prepare(p.wantedBeat())
	for sent, refusals := 0, 0; p.err == nil; {
		var requests []string
		if refusals == 0 {
			requests = p.nextBytes(&r, sent)
			sent++
		}
		span := pollerByteTime * time.Duration(p.input.lastCount) << refusals
		if r.interrupts {
			span = handlerByteTime
		}
		if !p.runBriefly(requests, span, &r) {
			break
		}
		refusals++
		if ready() {
			refusals = 0
		}
		if len(p.input.serial) == 0 || sent == longestBurst || refusals > mostRefusals || until != 0 && p.now >= until {
			break
		}
	}
	p.observe()
	p.afterStop()
	return true
}

// A guest that polls sets its own pace. A handler gets bytes at about 9600 baud, as in emu.PC.
const (
	pollerByteTime  = 50 * time.Microsecond
	handlerByteTime = time.Millisecond
)

// nextBytes returns the requests that put input in the empty receiver. A stop for each byte would make a long input slow.
// So in the midst of one, a guest that has kept polling gets a FIFO's worth, up to the end of a line, after which it may
// turn to something else. The FIFO is switched on for that if need be, and off again for the last bytes.
func (p *PC) nextBytes(r *receiver, sent int) (requests []string) {
	const fifoSize, firstSingly, lastSingly = 16, 4, 32
	in, count := &p.input, 1
	if r.silent && sent >= firstSingly && len(in.serial) >= lastSingly+fifoSize {
		count = fifoSize
		lineEnd := bytes.IndexAny(in.serial[:count], "\r\n")
		if lineEnd >= 0 {
			count = lineEnd + 1
		}
		if !in.lentFIFO && portValue(p.stub.must(in8(com1 + uartIdentify))[0])&uartFIFOIsOn == 0 {
			requests = append(requests, out8(com1+uartFIFOControl, 1))
			in.lentFIFO = true
		}
	} else if in.lentFIFO {
		requests = append(requests, out8(com1+uartFIFOControl, 0))
		in.lentFIFO = false
	}
	requests = append(requests, out8(com1+uartModemControl, r.modemControl|uartLoopback))
	for _, b := range in.serial[:count] {
		requests = append(requests, out8(com1, b))
	}
	in.serial, in.lastCount = in.serial[count:], count
	p.delivered(false)
	return append(requests, out8(com1+uartModemControl, r.modemControl), out8(p.shim.port("SERIAL_PORT"), 0))
}

// runBriefly reports whether nothing but the alarm has stopped the machine.
func (p *PC) runBriefly(requests []string, span time.Duration, r *receiver) bool {
	p.configure(requests, alarm.start(span))
	p.monitor.resume(sliceTimeout)
	var b batch
	var rang bool
	s := &p.seen
	if !r.interrupts {
		b.add("g", func(reply string) { s.registers = p.stub.registersOf(reply) })
		b.port(p.shim.port("SERIAL_PORT"), func(v uint8) { s.calledSerial = v != 0 })
	}
	r.read(&b)
	p.glance(&b, &rang)
	b.run(p.stub)
	return rang && p.monitor.shutdown == ""
}
