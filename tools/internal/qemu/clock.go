package qemu

import (
	"encoding/binary"
	"slices"
	"time"
)

// clock tells the guest's time from the ACPI timer, which the guest cannot set or stop.
// That wraps round in 4.7 s, and is read after each slice.
type clock struct {
	now    time.Duration // since the first entry to the boot sector
	count  uint32
	pulses uint64
}

const powerTimerPort = 0x608

// advanceTo takes the reply to a read of the timer.
func (c *clock) advanceTo(reply string) {
	const hertz, mask = 3_579_545, 1<<24 - 1
	if reply == "" { // QEMU has failed
		return
	}
	count := portValue(reply)
	c.pulses += uint64((count - c.count) & mask)
	c.count = count
	c.now = time.Duration(c.pulses/hertz)*time.Second + time.Duration(c.pulses%hertz)*time.Second/hertz
}

// watchdog is an i6300ESB, named by its PCI function. QEMU has no command to run for a span of
// guest time, but it can pause when a watchdog expires. Their slot has no function 0, so that the BIOS and guests pass it over.
type watchdog uint32

const (
	// alarm ends a slice.
	alarm watchdog = 6
	// heartbeat only expires again and again, so that time cannot jump further than its period at once.
	heartbeat watchdog = 7

	watchdogSlot = 0x1F
	// maxSlice is what a watchdog's 20 bits hold.
	maxSlice = time.Second

	pciAddress, pciData = 0xCF8, 0xCFC
	watchdogLock        = 0x68
)

func (w watchdog) selects(register uint32) string {
	return out32(pciAddress, 1<<31|watchdogSlot<<11|uint32(w)<<8|register)
}

// registers lie among the chipset's addresses, where no guest puts a device.
func (w watchdog) registers() uint64 { return 0xFEDF0000 + uint64(w)<<12 }

func (w watchdog) attach() []string {
	const command, baseAddress, memoryOn = 0x04, 0x10, 2
	return []string{w.selects(baseAddress), out32(pciData, uint32(w.registers())), w.selects(command), out16(pciData, memoryOn)}
}

func (w watchdog) stop() []string { return []string{w.selects(watchdogLock), out8(pciData, 0)} }

func (w watchdog) start(span time.Duration) []string {
	const (
		configuration              = 0x60
		noInterrupt, fast, noPause = 0x01, 0x04, 0x20
		enable, repeat             = 0x02, 0x04
		period                     = 960 * time.Nanosecond
		firstStage, secondStage    = 0, 4
		reload                     = 0xC
	)
	mode, control := uint16(noInterrupt|fast), uint8(enable)
	if w == heartbeat {
		mode |= noPause
		control |= repeat
	}
	base := w.registers()
	unlock := []string{pokeNumber(base+reload, 2, 0x80), pokeNumber(base+reload, 2, 0x86)}
	return slices.Concat(
		[]string{w.selects(configuration), out16(pciData, mode)}, w.stop(),
		unlock, []string{pokeNumber(base+firstStage, 4, 0)},
		unlock, []string{pokeNumber(base+secondStage, 4, uint64((min(span, maxSlice)+period-1)/period))},
		[]string{out8(pciData, control)},
	)
}

// configure sends requests that use PCI's address port, and then gives that the guest's value again.
func (p *PC) configure(requests ...[]string) {
	p.stub.must(append(slices.Concat(requests...), out32(pciAddress, p.seen.pciAddress))...)
}

// startClock gives the BIOS's ticks the count and the phase with which our PC starts.
func (p *PC) startClock() {
	const pitCounter, pitControl, rateGenerator = 0x40, 0x43, 0x34
	replies := p.stub.must(
		in32(powerTimerPort), in32(pciAddress),
		pokeNumber(tickCount, 4, uint64(p.firstTicks)), out8(pitControl, rateGenerator), out8(pitCounter, 0), out8(pitCounter, 0),
	)
	p.count = portValue(replies[0])
	p.seen.pciAddress = portValue(replies[1])
	p.beat = 0
	p.configure(alarm.attach(), heartbeat.attach(), p.setBeat(slowBeat), p.setBeat(0))
}

// The heartbeat's periods.
const (
	slowBeat  = 400 * time.Microsecond
	quickBeat = 10 * time.Microsecond
)

// wantedBeat is the heartbeat's period for the next slice, or 0. It makes sleep costly, so it runs only where it is needed.
//
// With -icount, QEMU jumps to its next timer whenever the processor does not run. It does so at each breakpoint. It also
// does so when the CMOS clock or the HPET sets its timer again, before they interrupt, so that every other period is lost.
func (p *PC) wantedBeat() time.Duration {
	const setUpTime = 200 * time.Millisecond
	s, period := &p.seen, slowBeat
	hasBreakpoints := !s.blocked && (p.stopsAtPolls() || len(p.shared) > 0)
	if hasBreakpoints {
		period /= 2
	}
	switch {
	case p.stopsOften():
		return quickBeat
	case p.clockIRQGap != 0:
		return max(min(p.clockIRQGap/2, period).Truncate(4*quickBeat), quickBeat)
	case hasBreakpoints, s.hpetRuns, s.biosWaits, !s.blocked && p.now-p.lastLife < setUpTime:
		return period
	}
	return 0
}

// stopsOften reports whether the next breakpoint is likely to come at once.
func (p *PC) stopsOften() bool {
	return p.polling.visits > 0 || p.sharedOften && p.now-p.lastShared < denseReads
}

// setBeat returns the requests for a period. One that is stopped is left ready for the shim to start.
func (p *PC) setBeat(period time.Duration) []string {
	if period == p.beat {
		return nil
	}
	p.beat = period
	if period == 0 {
		return append(heartbeat.start(slowBeat), heartbeat.stop()...)
	}
	return heartbeat.start(period)
}

func ticksOf(m Machine) uint32 {
	var count [4]byte
	m.ReadMemory(tickCount, count[:])
	return binary.LittleEndian.Uint32(count[:])
}
