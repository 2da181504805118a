package qemu

import (
	"bytes"
	"context"
	"fmt"
	"hash/crc32"
	"os"

	"example.com/bootlab/emu"
)

// Run runs the guest until it ends, comes to rest or meets until, as emu.PC.Run does.
// Until.When is asked between slices of guest time. Steps are not counted, and the time limit is an error.
func (p *PC) Run(ctx context.Context, until emu.Until) (emu.Stop, error) {
	p.askedAfter = 0
	for p.err == nil {
		if ctx.Err() != nil {
			return emu.Stop{}, context.Cause(ctx)
		}
		p.showProgress()
		stop, done := p.advance(&until)
		if !done || p.err != nil {
			continue
		}
		stop.Listening = p.listened
		if stop.Reason == emu.Paused {
			return stop, nil
		}
		return stop, p.outputs.flush()
	}
	return emu.Stop{}, p.Err()
}

func (p *PC) showProgress() {
	if p.progress == nil {
		return
	}
	left := ""
	if p.pending() {
		keys, bytes := p.UnreadInput()
		left = fmt.Sprintf(", %d keys and %d serial bytes to go", keys, bytes)
	}
	p.progress.setf("in QEMU, %.1f s of guest time%s", p.now.Seconds(), left)
}

// advance gives the guest some input or some time, unless Run is done.
func (p *PC) advance(until *emu.Until) (stop emu.Stop, done bool) {
	switch {
	case until.When != nil && until.When():
		return emu.Stop{Reason: emu.Paused}, true
	case p.end != nil:
		return *p.end, true
	case until.Time != 0 && p.now >= until.Time:
		return emu.Stop{Reason: emu.Paused}, true
	case p.offerInput(false, until.Time):
		return stop, false
	}
	reason := p.rest(until)
	forGood := reason == emu.Resting && p.certainRest() == emu.Resting
	switch {
	case reason != emu.Paused && !forGood && p.offerInput(true, until.Time):
	case reason != emu.Paused && (until.Time == 0 || until.Rest || forGood):
		return p.restOrFailure(reason), true
	default:
		p.runSlice(p.sliceLength(until.Time))
	}
	return stop, false
}

// afterStop passes on the guest's output, and sees whether it has ended.
func (p *PC) afterStop() {
	wrote, err := p.outputs.drain()
	p.fail(err)
	p.noteActivity(wrote)
	switch {
	case p.err != nil:
	case p.outputs.exited:
		p.exit(p.outputs.status)
	case p.monitor.shutdown != "":
		p.shutDown()
	case p.atLabel("divide_error"):
		p.fault("divide error", 0x00)
	case p.atLabel("invalid_opcode"):
		p.fault("invalid opcode", 0x06)
	case p.atLabel("no_boot"):
		p.end = &emu.Stop{Reason: emu.Exited}
	case p.atLabel("boot_again"):
		p.bootAgain()
	case !p.seen.halted && !p.seen.blocked && allZero(p.seen.code):
		p.strayed()
	}
}

func (p *PC) crash(cause string) {
	p.end = &emu.Stop{Reason: emu.Crashed, Result: emu.Result{Status: emu.StatusCrash, Report: cause + describeRegisters(&p.seen.registers)}}
}

// shutDown follows a power-off, a triple fault or a reset. As in emu.PC, a reset
// boots again only if the guest has read input or changed its disk.
func (p *PC) shutDown() {
	log, err := os.ReadFile(p.path(logFile))
	p.fail(err)
	mark := p.markBoot()
	switch {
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
	mark.memory = crc32.ChecksumIEEE(memory)
	if mark == p.lastBoot || !mark.bootable {
		p.end = &emu.Stop{Reason: emu.Exited}
	}
	p.lastBoot = mark
}

// fault meets an exception for which the guest has no handler. The BIOS would return to it for ever.
func (p *PC) fault(name string, vector byte) {
	caller := callerOf(p, 0)
	before := make([]byte, 2)
	p.ReadMemory(caller.PC-2, before)
	if !bytes.Equal(before, []byte{0xCD, vector}) { // or the guest asked for it
		p.seen.registers = caller
		p.crash(fmt.Sprintf("%s with no handler (INT %02Xh)", name, vector))
	}
}

// strayed meets a guest that runs through zeros. As in emu.PC, it may slide a short way.
func (p *PC) strayed() {
	const longestSlide, paging = 4096, 1 << 31
	r, ahead := &p.seen.registers, make([]byte, longestSlide)
	p.ReadMemory(r.PC, ahead)
	if allZero(ahead) && r.CR0&paging == 0 {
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
	r.IP = word(0)
	r.CS = uint16(word(2))
	r.Flags = r.Flags&^0xFFFF | word(4)
	r.SP, r.PC = r.SP&^0xFFFF|(r.SP+pushed+6)&0xFFFF, uint64(r.CS)<<4+r.IP
	return r
}
