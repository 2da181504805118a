package backtrace

import (
	"encoding/binary"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/symbols"
)

// Each of these takes a caller whose other registers are restored, and completes it from the stack at sp.

func (u *Unwinder) nearReturn(a activation, sp, size uint64) (activation, bool) {
	offset, mapped := u.load(&a, sp, size)
	a.set(cpu.SP, sp+size, true)
	found := mapped && u.findCall(&a, a.codeBase+offset, x86.CALL)
	return a, found
}

func (u *Unwinder) farReturn(a activation, sp, size uint64) (activation, bool) {
	offset, _ := u.load(&a, sp, size)
	selector, mapped := u.load(&a, sp+size, 2)
	a.set(cpu.SP, sp+2*size, true)
	found := mapped && u.enterCode(&a, uint16(selector)) && u.findCall(&a, a.codeBase+offset, x86.CALLF)
	return a, found
}

func (u *Unwinder) interruptReturn(a activation, sp, size uint64) (activation, bool) {
	const (
		fixedFlags = 0xFFFFFFFF_FFC0802A | cpu.FlagVM // virtual-8086 code is not followed
		alwaysSet  = 2
	)
	offset, _ := u.load(&a, sp, size)
	selector, _ := u.load(&a, sp+size, 2)
	flags, mapped := u.load(&a, sp+2*size, size)
	if a.mode == x86.Mode8086 {
		flags &= 0x0FFF // its top flags are all set
	}
	handler := a
	if !mapped || flags&fixedFlags != alwaysSet || !u.enterCode(&a, uint16(selector)) {
		return a, false
	}
	a.set(cpu.SP, sp+3*size, true)
	if a.level != handler.level || handler.mode == x86.Mode64 {
		outer, known := u.load(&handler, sp+3*size, size)
		a.set(cpu.SP, outer, known)
	}
	a.next = a.codeBase + offset
	a.Frame = Frame{PC: a.next, Interrupted: true, Location: symbols.Locate(u.cpu, u.debug, a.next)}
	a.direct = false
	return a, true
}

// functionReturn is for a function that a compiler may have made a handler, with or without an error code.
func (u *Unwinder) functionReturn(a activation, sp, size uint64) (activation, bool) {
	caller, called := u.nearReturn(a, sp, size)
	if a.mode < x86.Mode32 || called && u.leadsTo(&caller, &a) {
		return caller, called
	}
	for _, frame := range [...]uint64{sp, sp + size} {
		if interrupted, found := u.interruptReturn(a, frame, size); found && interrupted.Info != nil {
			return interrupted, true
		}
	}
	return caller, called
}

// leadsTo reports whether a caller's call names the function of a frame.
func (u *Unwinder) leadsTo(caller, callee *activation) bool {
	function := callee.Function()
	return caller.direct && function != nil && caller.callee == callee.linear(function.Addr)
}

// linear turns an address as linked into the one at which this frame's code has it.
func (a *activation) linear(linked uint64) uint64 { return linked + a.PC - a.Addr }

// findCall makes a frame the one that goes on at next, if a call ends there.
func (u *Unwinder) findCall(a *activation, next uint64, op x86.Op) bool {
	for _, length := range [...]uint64{5, 6, 3, 2, 4, 7, 8} { // the commonest first
		in, valid := u.decode(next-length, a.mode)
		if !valid || in.Op != op || uint64(in.Len) != length {
			continue
		}
		a.next = next
		a.Frame = Frame{PC: next - length, Location: symbols.Locate(u.cpu, u.debug, next-1)}
		a.Addr -= length - 1
		a.callee, a.direct = a.target(&in, next)
		return true
	}
	return false
}

// enterCode gives a frame the code segment of a selector, if it names one.
func (u *Unwinder) enterCode(a *activation, selector uint16) bool {
	const (
		local        = 4
		presentCode  = 1<<47 | 1<<44 | 1<<43
		long, big    = 1 << 53, 1 << 54
		selectorBits = 7
	)
	c := u.cpu
	if !c.Protected() {
		a.codeBase = uint64(selector) << 4
		return true
	}
	var entry [8]byte
	index := selector &^ selectorBits
	if index == 0 || selector&local != 0 || index > c.GDTR.Limit || !symbols.Read(c, c.GDTR.Base+uint64(index), entry[:]) {
		return false
	}
	descriptor := binary.LittleEndian.Uint64(entry[:])
	a.level = uint8(selector & 3)
	a.codeBase = descriptor>>16&0xFFFFFF | descriptor>>32&0xFF000000
	switch {
	case descriptor&long != 0 && c.EFER&cpu.EFERLMA != 0:
		a.mode, a.codeBase = x86.Mode64, 0
	case descriptor&big != 0:
		a.mode = x86.Mode32
	default:
		a.mode = x86.Mode16
	}
	return descriptor&presentCode == presentCode
}
