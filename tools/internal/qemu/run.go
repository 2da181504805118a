package qemu

import (
	"bytes"
	"context"
	"fmt"
	"hash/crc32"
	"os"
	"slices"
	"time"

	"example.com/bootlab/emu"
)

// sliceTimeout ends a slice on the host's clock. It is for a guest that has switched
// the watchdog off, and keeps the time limit from being overrun by much.
const sliceTimeout = time.Second

// Run runs the guest until it ends, comes to rest or meets until, as emu.PC.Run does.
// Until.When is asked between slices of guest time. Steps are not counted, and
// the time limit starts again with each key or byte that the guest takes.
func (p *PC) Run(ctx context.Context, until emu.Until) (emu.Stop, error) {
	if p.timeout > 0 && p.deadline.IsZero() {
		p.deadline = time.Now().Add(p.timeout)
	}
	for p.asked = 0; p.err == nil; {
		if ctx.Err() != nil {
			return emu.Stop{}, context.Cause(ctx)
		}
		stop, done := p.turn(&until)
		if !done || p.err != nil {
			continue
		}
		if stop.Listening = p.listening != never; stop.Reason == emu.Paused {
			return stop, nil
		}
		return stop, p.outputs.flush()
	}
	return emu.Stop{}, p.Err()
}

// turn gives the guest some input or some time, unless Run is done.
func (p *PC) turn(until *emu.Until) (stop emu.Stop, done bool) {
	switch {
	case until.When != nil && until.When():
		return emu.Stop{Reason: emu.Paused}, true
	case p.end != nil:
		return *p.end, true
	case until.Time != 0 && p.now >= until.Time:
		return emu.Stop{Reason: emu.Paused}, true
	case p.timeout > 0 && time.Now().After(p.deadline):
		return p.timedOut(), true
	case p.offerInput(false):
		return stop, false
	}
	reason := p.rest(until)
	forGood := reason == emu.Resting && p.certainRest() == emu.Resting
	switch {
	case reason != emu.Paused && !forGood && p.offerInput(true):
	case reason != emu.Paused && (until.Time == 0 || until.Rest || forGood):
		return emu.Stop{Reason: reason}, true
	default:
		p.prepare(p.slice(until), true)
		p.monitor.resume(sliceTimeout)
		p.look()
		p.afterStop()
	}
	return stop, false
}

// timedOut ends a run at its time limit. A guest that has long been quiet is not blamed for our patience.
func (p *PC) timedOut() emu.Stop {
	if p.idle && p.quiet() >= textPatience && !p.pending() {
		return emu.Stop{Reason: p.restingOrWaiting()}
	}
	cause := fmt.Sprintf("the guest was still running in QEMU at the time limit of %v (--timeout)", p.timeout)
	return emu.Stop{Reason: emu.Limited, Result: emu.Result{Status: emu.StatusLimit, Report: cause + describeRegisters(&p.seen.registers)}}
}

// prepare readies the machine to run: for a span, or with no pause until it is stopped.
func (p *PC) prepare(span time.Duration, pause bool) {
	s, points := &p.seen, p.stopPoints()
	// A guest that waits for a key, with none on its way, would only stop again at each tick.
	if pause && (!s.blocked || !p.inputTaken()) {
		points = append(points, p.label("keyboard.blocked"))
	}
	requests := p.alarm(span, pause)
	if slices.Contains(points, s.registers.PC) {
		if s.registers.PC == smmEntry {
			points = points[1:]
		} else {
			requests = append(requests, setRegister(numberIP, 8, s.registers.IP+1))
		}
	}
	if doze := pause && (s.polled || p.dozing) && p.now-p.lastLife >= dozeAfter && s.maskedIRQs&(1<<irqTimer) == 0; doze != p.dozing {
		var value uint8
		if p.dozing = doze; doze {
			value = 1
		}
		requests = append(requests, out8(p.shim.port("DOZE_PORT"), value))
	}
	p.keepBreakpoints(points...)
	p.stub.must(requests...)
}

func (p *PC) stoppedItself() bool {
	return p.monitor.shutdown != "" || slices.Contains(p.stopPoints(), p.seen.registers.PC)
}

// afterStop passes on the guest's output, and sees whether it has ended.
func (p *PC) afterStop() {
	spoke, err := p.outputs.drain()
	p.fail(err)
	// A guest that dozes is seen to poll once in a tick, and a slice may be shorter.
	p.seen.polled = p.seen.polled || p.dozing && p.seen.halted && p.seen.codeBase == p.shimBase && !p.seen.blocked
	p.judge(spoke)
	switch pc := p.seen.registers.PC; {
	case p.seen.exited:
		p.exit()
	case p.monitor.shutdown != "":
		p.shutDown()
	case pc == p.label("divide_error"):
		p.fault("divide error", 0x00)
	case pc == p.label("invalid_opcode"):
		p.fault("invalid opcode", 0x06)
	case pc == p.label("no_boot"):
		p.end = &emu.Stop{Reason: emu.Exited}
	case pc == p.label("boot_again"):
		p.bootAgain()
	case !p.asleep() && allZero(p.seen.code):
		p.strayed()
	}
}

// exit reads the status from port F4, and leaves system management mode.
func (p *PC) exit() {
	status := portValue(p.stub.must(out8(p.exitPort+uartLineControl, 0), in8(p.exitPort))[1])
	if p.seen.smm && p.seen.registers.PC == smmEntry {
		p.keepBreakpoints()
		p.stub.must(linearAddresses, poke(smmEntry, []byte{0x0F, 0xAA}), physicalAddresses, "s") // rsm
		p.look()
	}
	p.end = &emu.Stop{Reason: emu.Exited, Result: emu.Result{Status: int(status)}}
}

func (p *PC) crash(cause string) {
	p.end = &emu.Stop{Reason: emu.Crashed, Result: emu.Result{Status: emu.StatusCrash, Report: cause + describeRegisters(&p.seen.registers)}}
}

// shutDown follows a power-off, a triple fault or a reset. As in emu.PC, a reset
// boots again only if the guest has read input or changed its disk.
func (p *PC) shutDown() {
	log, err := os.ReadFile(p.path(logFile))
	p.fail(err)
	switch mark := p.markBoot(); {
	case bytes.Contains(log, []byte("Triple fault")):
		p.crash("triple fault, at which a real PC resets")
	case p.monitor.shutdown != `"guest-reset"`, !mark.bootable, mark.input == p.lastBoot.input && mark.disk == p.lastBoot.disk:
		p.end = &emu.Stop{Reason: emu.Exited}
	default:
		p.reset()
	}
}

// bootMark is what could make the next boot go differently from the last.
type bootMark struct {
	input        uint64
	disk, memory uint32
	bootable     bool
}

func (p *PC) markBoot() bootMark {
	sum, bootable := p.sumOfDisks()
	return bootMark{input: p.input.delivered, disk: sum, bootable: bootable}
}

// bootAgain follows INT 19h, which ends the run once it changes nothing.
func (p *PC) bootAgain() {
	mark, memory := p.markBoot(), make([]byte, conventionalEnd-bootAddress) // the BIOS's stack lies below
	p.ReadMemory(bootAddress, memory)
	if mark.memory = crc32.ChecksumIEEE(memory); mark == p.lastBoot || !mark.bootable {
		p.end = &emu.Stop{Reason: emu.Exited}
	}
	p.lastBoot = mark
}

// fault meets an exception for which the guest has no handler. The BIOS would return to it for ever.
func (p *PC) fault(name string, vector byte) {
	caller := callerOf(p, 0)
	before := make([]byte, 2)
	if p.ReadMemory(caller.PC-2, before); !bytes.Equal(before, []byte{0xCD, vector}) { // or the guest asked for it
		p.seen.registers = caller
		p.crash(fmt.Sprintf("%s with no handler (INT %02Xh)", name, vector))
	}
}

// strayed meets a guest that runs through zeros. As in emu.PC, it may slide a short way.
func (p *PC) strayed() {
	const longestSlide, paging = 4096, 1 << 31
	r, ahead := &p.seen.registers, make([]byte, longestSlide)
	if p.ReadMemory(r.PC, ahead); allZero(ahead) && r.CR0&paging == 0 {
		p.crash(fmt.Sprintf("the guest ran through memory that was never loaded, at %05X", r.PC))
	}
}

// callerOf returns the registers as an iret in real mode would leave them, after pushed bytes are popped.
func callerOf(m Machine, pushed uint64) emu.Registers {
	r := m.Registers()
	word := func(offset uint64) uint64 {
		var data [2]byte
		m.ReadMemory(uint64(r.SS)<<4+(r.SP+pushed+offset)&0xFFFF, data[:])
		return uint64(data[0]) | uint64(data[1])<<8
	}
	r.IP, r.CS, r.Flags = word(0), uint16(word(2)), r.Flags&^0xFFFF|word(4)
	r.SP, r.PC = r.SP&^0xFFFF|(r.SP+pushed+6)&0xFFFF, uint64(r.CS)<<4+r.IP
	return r
}
