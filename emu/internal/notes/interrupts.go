package notes

import (
	"encoding/binary"
	"fmt"
	"slices"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/pc"
	"example.com/bootlab/emu/internal/pc/bus"
)

// The lines of the PICs that notes speak of.
const (
	timerLine    = 0
	keyboardLine = 1
	serialLine   = 4
	firstOfSlave = 8
)

func lineName(taken pc.Interrupt) string {
	switch taken.Line {
	case timerLine:
		return "IRQ 0 (the timer)"
	case keyboardLine:
		return "IRQ 1 (the keyboard)"
	case serialLine:
		return "IRQ 4 (COM1)"
	case pc.ViaAPIC:
		return "an interrupt of the APIC"
	}
	return fmt.Sprintf("IRQ %d", taken.Line)
}

// handlerOf returns the linear address that a vector leads to, or 0.
func (q *inquiry) handlerOf(vector uint8) uint64 {
	c, le := q.cpu, binary.LittleEndian
	var gate [16]byte
	if !c.Protected() {
		c.Peek(c.IDTR.Base+4*uint64(vector), gate[:4])
		return uint64(le.Uint16(gate[2:]))<<4 + uint64(le.Uint16(gate[:]))
	}
	size := q.gateSize()
	c.Peek(c.IDTR.Base+size*uint64(vector), gate[:size])
	offset := uint64(le.Uint32(gate[8:]))<<32 | uint64(le.Uint16(gate[6:]))<<16 | uint64(le.Uint16(gate[:]))
	if c.Mode() != x86.Mode64 {
		offset += c.Segs[cpu.CS].Base
	}
	return offset
}

func (q *inquiry) gateSize() uint64 {
	if q.cpu.EFER&cpu.EFERLMA != 0 {
		return 16
	}
	return 8
}

func (q *inquiry) irqOnException(handled *cpu.Handled) *Note {
	const soon = 100_000
	taken, c := q.journal.AtException, q.cpu
	if taken.Steps == 0 || !q.stopped() && !q.waiting {
		return nil
	}
	// A handler that has ended the interrupt may have been meant for it, unless the guest never got out of it.
	inHandler := q.resting && c.Flags()&cpu.FlagIF == 0 && c.Regs[cpu.SP] < taken.SP && q.frameHolds(taken)
	// One that expects an error code pops the return address in its place.
	returnFailed := (q.crashed || handled != nil) && c.Steps-taken.Steps < soon && q.faultedOnIRET(handled)
	if !q.Machine.InService(taken) && !inHandler && !returnFailed {
		return nil
	}
	fix := "fix: before sti, move the PICs' vectors to 20h and up (ICW2), or mask their lines at ports 21h and A1h"
	switch {
	case taken.Line == pc.ViaAPIC:
		fix = "fix: give it a vector from 20h up"
	case !q.Machine.HasLoadedIDT():
		fix = "fix: use cli before the switch to protected mode, and sti only once there is an IDT and the PICs' vectors are moved"
	}
	headline := fmt.Sprintf("%s arrived at vector %d, which in protected mode is that of %s", lineName(taken), taken.Vector, faultName(taken.Vector))
	return newNote(IRQOnException, taken.Steps, headline, "it came to the code at "+q.place(taken.PC)+", and was no fault of that code", fix)
}

// frameHolds reports whether an interrupt's return address is still on the stack.
func (q *inquiry) frameHolds(taken pc.Interrupt) bool {
	const frameSize = 12
	var ip [4]byte
	return q.cpu.Peek(stackPointer(q.cpu, taken.SP-frameSize), ip[:]) && uint64(binary.LittleEndian.Uint32(ip[:]))+q.cpu.Segs[cpu.CS].Base == taken.PC
}

func (q *inquiry) faultedOnIRET(handled *cpu.Handled) bool {
	const iret = 0xCF
	var code [2]byte
	faults := q.fatalFaults(handled)
	return len(faults) > 0 && q.cpu.Peek(faults[0].PC, code[:]) && (code[0] == iret || code[1] == iret)
}

func (q *inquiry) stuckIRQ() *Note {
	m := q.Machine
	if q.end.Reason != pc.Running || !q.takesInterrupts() {
		return nil
	}
	for _, taken := range q.journal.Interrupts {
		if m.InService(taken) && q.isPast(taken) && (!q.waiting || q.unreadInput() != "") {
			headline := lineName(taken) + " is still in service"
			unread := q.unreadInput()
			if unread != "" {
				headline += ", and " + unread
			}
			return newNote(StuckIRQ, taken.Steps, headline, q.handlerName(taken)+", never ended it, which holds back that line and all of lower priority", endOfInterrupt(taken))
		}
	}
	return q.unreadPort()
}

func (q *inquiry) unreadPort() *Note {
	c := q.cpu
	// Another handler holds every line back for the moment.
	heldBack := slices.ContainsFunc(q.journal.Interrupts[:], q.mayBeInHandler)
	if !q.resting && !q.waiting && (!c.Halted || c.IRQ()) {
		return nil
	}
	keyboard, serial := q.Machine.UnservedInput(heldBack)
	taken, port := q.journal.Interrupts[keyboardLine], "60h"
	if !keyboard {
		taken, port = q.journal.Interrupts[serialLine], "3F8h"
	}
	if taken.Steps == 0 {
		taken = q.journal.Interrupts[pc.ViaAPIC]
	}
	if !keyboard && !serial || !q.isPast(taken) {
		return nil
	}
	headline := "the guest took the interrupt for a byte at port " + port + " and left it unread"
	unread := q.unreadInput()
	if unread != "" {
		headline += ", so " + unread
	}
	return newNote(StuckIRQ, taken.Steps, headline, "the chip sends no more until that byte is read", "fix: read port "+port+" in "+q.handlerName(taken))
}

// takesInterrupts reports whether the guest has them enabled, or was last seen in the handler of one that keeps coming,
// or has left the keyboard's handler without enabling them again.
func (q *inquiry) takesInterrupts() bool {
	c, key := q.cpu, q.journal.Interrupts[keyboardLine]
	leftHandler := q.resting && c.Regs[cpu.SP] >= key.SP && q.Machine.InService(key) && q.Machine.PendingPresses() > 0
	return c.Flags()&cpu.FlagIF != 0 || leftHandler || slices.ContainsFunc(q.journal.Interrupts[:], q.mayBeInHandler)
}

func (q *inquiry) mayBeInHandler(taken pc.Interrupt) bool {
	c := q.cpu
	recurs := taken.Period != taken.Steps && c.Steps-taken.Steps <= taken.Period
	return taken.Steps != 0 && recurs && !c.Halted && c.Regs[cpu.SP] < taken.SP
}

// isPast reports whether an interrupt's handler has had its chance.
func (q *inquiry) isPast(taken pc.Interrupt) bool {
	return taken.Steps != 0 && (q.Machine.Now()-taken.Time > bus.Second || (q.resting || q.waiting) && !q.mayBeInHandler(taken))
}

func (q *inquiry) handlerName(taken pc.Interrupt) string {
	return fmt.Sprintf("the handler of vector %02Xh, at %s", taken.Vector, q.place(q.handlerOf(taken.Vector)))
}

func (q *inquiry) unreadInput() string {
	keys, bytes := q.Machine.PendingPresses(), q.Machine.PendingBytes()
	switch {
	case keys == 1:
		return "1 key was never read"
	case keys > 1:
		return fmt.Sprintf("%d keys were never read", keys)
	case bytes > 0:
		return plural(bytes, "byte") + " for COM1 stayed unread"
	case q.Machine.PendingKeys() > 0:
		return "the rest of the input was never read"
	}
	return ""
}

func endOfInterrupt(taken pc.Interrupt) string {
	switch {
	case taken.Line == pc.ViaAPIC:
		return "fix: write 0 to the local APIC's EOI register, at offset B0h, before iret"
	case taken.Line >= firstOfSlave:
		return "fix: send an end of interrupt to both PICs before iret: `mov al, 0x20`, `out 0xA0, al` and `out 0x20, al`"
	}
	return "fix: send an end of interrupt before iret: `mov al, 0x20` and `out 0x20, al`"
}
