// Package backtrace finds the calls that led to where a guest stands. It uses a
// compiler's call frame information where there is some, and else reads the
// machine code or follows frame pointers. A caller counts only if memory has a
// call there, or the stack has an interrupt's frame.
package backtrace

import (
	"encoding/binary"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/symbols"
)

// Frame is one activation of a function.
type Frame struct {
	// PC is the linear address of its current instruction: in a caller, of the call.
	PC uint64
	// Interrupted tells that the frame before it is the handler of an interrupt or exception, and no callee.
	Interrupted bool
	// Location is PC in the user's code.
	symbols.Location
}

// Unwinder makes backtraces, and keeps what it learns of the user's files for the next.
type Unwinder struct {
	debug  *source.DebugInfo
	cpu    *cpu.CPU
	tables map[*source.Object]*frameTable
	// entries and exits hold what was read in code that is as its file has it.
	entries map[scanKey]*stackState
	exits   map[scanKey]*exit
	tails   map[[2]*source.Symbol][]uint64
}

// New returns an Unwinder. It needs no symbols, so debug may be nil.
func New(debug *source.DebugInfo) *Unwinder {
	return &Unwinder{
		debug:   debug,
		tables:  map[*source.Object]*frameTable{},
		entries: map[scanKey]*stackState{},
		exits:   map[scanKey]*exit{},
		tails:   map[[2]*source.Symbol][]uint64{},
	}
}

// activation is the registers of a frame, as far as they are known.
type activation struct {
	Frame
	// next is the linear address at which it goes on: after the call, in a caller.
	next                uint64
	mode                x86.Mode
	level               uint8
	codeBase, stackBase uint64
	stackMask           uint64
	regs                [16]uint64 // indexed as the CPU's
	known               uint16     // a bit for each
	// callee is where its call leads, if direct.
	callee uint64
	direct bool
}

func (a *activation) sp() uint64       { return a.regs[cpu.SP] & a.stackMask }
func (a *activation) has(reg int) bool { return a.known>>reg&1 != 0 }
func (a *activation) word() uint64     { return uint64(max(a.mode, x86.Mode16)) / 8 }

func (a *activation) wordMask() uint64 { return ^uint64(0) >> (64 - 8*a.word()) }

func (a *activation) set(reg int, value uint64, known bool) {
	a.regs[reg] = value
	a.known &^= 1 << reg
	if known {
		a.known |= 1 << reg
	}
}

// Frames returns up to most frames, starting with the processor's own. It changes nothing in the guest.
func (u *Unwinder) Frames(c *cpu.CPU, most int) []Frame {
	u.cpu = c
	return u.unwind(u.innermost(), most)
}

// FramesFrom is Frames from the instruction at pc on. The processor may have just passed it, or be in a handler that it led to.
func (u *Unwinder) FramesFrom(c *cpu.CPU, pc uint64, most int) []Frame {
	const longestInstruction = 15
	u.cpu = c
	now := u.innermost()
	if now.PC-pc <= longestInstruction {
		frames := u.unwind(now, most)
		frames[0] = Frame{PC: pc, Location: symbols.Locate(c, u.debug, pc)}
		return frames
	}
	interrupted, found := u.interruptReturn(now, now.sp(), now.word())
	if !found || interrupted.PC-pc > longestInstruction {
		return nil
	}
	return u.unwind(interrupted, most)
}

func (u *Unwinder) unwind(now activation, most int) []Frame {
	frames := []Frame{now.Frame}
	for len(frames) < most {
		caller, found := u.caller(&now, len(frames) == 1)
		if !found || !caller.Interrupted && caller.sp() <= now.sp() {
			break
		}
		frames = append(frames, u.tailCalls(&caller, &now)...)
		frames = append(frames, caller.Frame)
		now = caller
	}
	return frames[:min(len(frames), most)]
}

func (u *Unwinder) innermost() activation {
	c := u.cpu
	a := activation{next: c.PC(), mode: c.Mode(), level: c.CPL, regs: c.Regs, known: 1<<16 - 1, stackMask: 1<<64 - 1}
	a.Frame = Frame{PC: a.next, Location: symbols.Locate(c, u.debug, a.next)}
	if a.mode == x86.Mode64 {
		return a
	}
	a.codeBase, a.stackBase = c.Segs[cpu.CS].Base, c.Segs[cpu.SS].Base
	a.stackMask = 1<<16 - 1
	if c.Context().Has(cpu.Stack32) {
		a.stackMask = 1<<32 - 1
	}
	return a
}

// caller tries each way to find one, the surest first.
func (u *Unwinder) caller(a *activation, innermost bool) (activation, bool) {
	ways := []func(*activation) (activation, bool){u.byTable, u.byEntry, u.byExit, u.byFramePointer}
	if innermost {
		if caller, found := u.justCalled(a); found {
			return caller, true
		}
	}
	for _, way := range ways {
		if caller, found := way(a); found {
			return caller, true
		}
	}
	return activation{}, false
}

// justCalled serves a call that has led to no code at all, as through a null pointer.
func (u *Unwinder) justCalled(a *activation) (activation, bool) {
	jumps := u.cpu.Jumps()
	if a.Info != nil || len(jumps) == 0 || jumps[len(jumps)-1].To != a.PC {
		return activation{}, false
	}
	caller, found := u.nearReturn(*a, a.sp(), a.word())
	return caller, found && caller.PC == jumps[len(jumps)-1].From
}

func (u *Unwinder) byFramePointer(a *activation) (activation, bool) {
	const largestFrame = 1 << 20
	frame := a.regs[cpu.BP] & a.stackMask
	if !a.has(cpu.BP) || frame-a.sp() > largestFrame {
		return activation{}, false
	}
	saved, mapped := u.load(a, frame, a.word())
	return u.nearReturn(a.withFramePointer(saved, mapped), frame+a.word(), a.word())
}

// withFramePointer forgets all other registers, which only a compiler's tables tell.
func (a *activation) withFramePointer(value uint64, known bool) activation {
	caller := *a
	caller.known = 0
	caller.set(cpu.BP, value, known)
	return caller
}

// load reads from a frame's stack.
func (u *Unwinder) load(a *activation, offset, size uint64) (value uint64, mapped bool) {
	var data [8]byte
	mapped = symbols.Read(u.cpu, a.stackBase+offset&a.stackMask, data[:size])
	return binary.LittleEndian.Uint64(data[:]), mapped
}

// decode reads the instruction at a linear address.
func (u *Unwinder) decode(addr uint64, mode x86.Mode) (x86.Inst, bool) {
	var buffer [15]byte
	code := buffer[:]
	for len(code) > 0 && !symbols.Read(u.cpu, addr, code) {
		code = code[:len(code)-1]
	}
	in, err := x86.Decode(code, mode)
	isZeros := in.Len == 2 && buffer[0] == 0 && buffer[1] == 0 // which decode, and are no code
	return in, err == nil && !isZeros
}

// target returns where a relative jump or call leads, given the linear address after it.
func (a *activation) target(in *x86.Inst, next uint64) (addr uint64, relative bool) {
	offset := next - a.codeBase + uint64(in.Args[0].Value)
	return a.codeBase + offset&a.wordMask(), in.Args[0].Kind == x86.RelArg
}
