package notes

import (
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/bios"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/pc"
)

// instruction is one that has been seen to run.
type instruction struct {
	x86.Inst
	pc, ip, physical uint64
	mode             x86.Mode
	code             [15]byte
	valid            bool
	// intactIn is its load, once it has been found to be the code that belongs there.
	intactIn *load
}

func (in *instruction) text() string {
	if !in.valid {
		return "(not an instruction)"
	}
	return in.Text(in.ip, in.mode)
}

func (in *instruction) isCall() bool   { return in.Op == x86.CALL || in.Op == x86.CALLF }
func (in *instruction) isReturn() bool { return in.Op == x86.RET || in.Op == x86.RETF }

// isZeros reports whether it is what cleared memory decodes to.
func (in *instruction) isZeros() bool { return in.code[0] == 0 && in.code[1] == 0 }

// pushes reports whether its stores go to the top of the stack.
func (in *instruction) pushes() bool {
	switch in.Op {
	case x86.PUSH, x86.PUSHA, x86.PUSHF, x86.CALL, x86.CALLF, x86.INT, x86.INT3, x86.ENTER:
		return true
	default:
		return false
	}
}

// leadsWithin reports whether the code after it is expected to be of the same program.
func (in *instruction) leadsWithin() bool {
	switch in.Op {
	case x86.JMPF, x86.CALLF, x86.RETF, x86.IRET:
		return false
	case x86.JMP, x86.CALL:
		return in.Args[0].Kind == x86.RelArg
	default:
		return true
	}
}

// setsStack reports whether it starts a stack, and does not only move within one.
func (in *instruction) setsStack() bool {
	isGeneral := func(r x86.Reg, number int) bool {
		return r.Class() >= x86.Word && r.Class() <= x86.Qword && r.Num() == number
	}
	from := in.Args[1]
	relative := isGeneral(from.Reg, cpu.BP) || in.Op == x86.LEA && (isGeneral(from.Base, cpu.BP) || isGeneral(from.Base, cpu.SP) || isGeneral(from.Base, cpu.CX))
	return (in.Op == x86.MOV || in.Op == x86.LEA || in.Op == x86.LSS) && isGeneral(in.Args[0].Reg, cpu.SP) && !relative
}

// stack is where the present one began.
type stack struct {
	top   uint64       // linear
	setBy *instruction // nil if the guest was given it
}

// stillAt returns the stack if a pointer may well belong to it, and else one that is only known to reach there.
func (s stack) stillAt(sp uint64) stack {
	const deepest = 1 << 20
	if s.top-sp < deepest {
		return s
	}
	return stack{top: sp}
}

// tracer observes a replay, and keeps the evidence for each kind of note.
type tracer struct {
	q       *inquiry
	machine *pc.Machine
	cpu     *cpu.CPU
	shadow
	decoded map[uint64]*instruction

	// now is the instruction that runs, and caller the last one outside the BIOS.
	now, caller *instruction
	delivering  bool // the accesses are those of an interrupt's entry
	readAt      uint64
	stack       stack
	lastSP      uint64
	skipped     bool // some of the run has not been observed
	sawEnd      bool

	overwrites
	returns
	widths
	faults
	unread   *unreadUse
	copiedTo uint64 // the end of what a MOVS has read that began outside any gap
	// tableLoads has the last instruction that loaded each of the processor's tables.
	tableLoads map[string]tableLoad
	// lostStore is the first store to no memory that is not the stack's.
	lostStore  *write
	lostAt     uint64
	firstZeros *instruction
}

func newTracer(q *inquiry, m *pc.Machine) *tracer {
	t := &tracer{q: q, machine: m, cpu: m.CPU, tableLoads: map[string]tableLoad{}}
	t.shadow = shadow{memory: m.Mem, loads: newLoads(m)}
	t.entered = map[*load]bool{}
	t.stack.top = t.stackPointer()
	t.now = new(instruction)
	t.caller = t.now
	return t
}

// attach starts to observe. What has happened to memory since the last time is unknown.
func (t *tracer) attach() {
	t.loads.update()
	t.decoded = map[uint64]*instruction{}
	t.pages, t.recent = map[uint64]*page{}, nil
	t.overwrites = overwrites{readers: map[reader]bool{}}
	t.returns = returns{slots: map[uint64]*slot{}}
	if t.skipped {
		t.now = new(instruction)
		t.stack = t.stack.stillAt(t.stackPointer())
	}
	for _, p := range t.loads.pieces {
		p.used = p.used || t.skipped
	}
	t.cpu.Instruction = t.beforeInstruction
	t.cpu.Access = t.beforeAccess
	t.cpu.Deliver = t.beforeDelivery
}

func (t *tracer) detach() {
	t.skipped = true
	t.cpu.Instruction = nil
	t.cpu.Access = nil
	t.cpu.Deliver = nil
}

// finish looks at the instruction that the guest has come to and not run.
func (t *tracer) finish() {
	if t.q.crashed && t.q.end.Crash == pc.UnloadedCode && t.cpu.Steps == t.q.cpu.Steps {
		t.beforeInstruction(t.cpu.PC())
	}
}

func (t *tracer) stackPointer() uint64 { return stackPointer(t.cpu, t.cpu.Regs[cpu.SP]) }

// stackPointer returns the linear address of an offset in the stack segment.
func stackPointer(c *cpu.CPU, sp uint64) uint64 {
	switch {
	case c.Mode() == x86.Mode64:
		return sp
	case c.Context().Has(cpu.Stack32):
		return uint64(uint32(c.Segs[cpu.SS].Base + sp))
	}
	return c.Segs[cpu.SS].Base + sp&0xFFFF
}

// physical returns the place of a linear address, with the A20 line taken into account.
func (t *tracer) physical(linear uint64) (addr uint64, mapped, inRAM bool) {
	addr, mapped = t.cpu.Physical(linear)
	addr, inRAM = t.memory.Resolve(addr)
	return addr, mapped, mapped && inRAM
}

func (t *tracer) decode(pc uint64) (in *instruction, inRAM bool) {
	var code [15]byte
	t.cpu.Peek(pc, code[:])
	addr, _, inRAM := t.physical(pc)
	in = t.decoded[pc]
	if in == nil || in.code != code || in.mode != t.cpu.Mode() || in.physical != addr {
		in = &instruction{pc: pc, ip: t.cpu.IP, physical: addr, mode: t.cpu.Mode(), code: code}
		decoded, err := x86.Decode(code[:], in.mode)
		in.Inst, in.valid = decoded, err == nil
		t.decoded[pc] = in
	}
	return in, inRAM
}

// followStack notices that the last step has begun another stack.
func (t *tracer) followStack() {
	const largestFrame = 256
	sp, op := t.stackPointer(), t.now.Op
	switched := t.delivering || op == x86.IRET || op == x86.POP || op == x86.XCHG || op == x86.SYSEXIT || op == x86.SYSENTER
	if t.now.setsStack() || switched && sp+largestFrame-t.lastSP > 2*largestFrame {
		t.stack = stack{top: sp, setBy: t.now}
		t.call = nil
	}
	t.lastSP = sp
	// A call whose frame has gone is over, whether or not it has returned.
	for t.call != nil && t.call.sp <= sp {
		t.call = t.call.caller
	}
}

func (t *tracer) beforeInstruction(pc uint64) {
	t.followStack()
	t.settleSlots()
	for _, p := range t.loads.update() {
		t.markLoaded(p)
	}
	previous, interrupted := t.now, t.delivering
	in, inRAM := t.decode(pc)
	t.now = in
	t.delivering = false
	t.readAt = 0
	t.followPointer(previous)
	if t.machine.BIOS != nil && bios.InROM(pc) {
		return
	}
	switch {
	case in.intactIn != nil:
		t.ranIntact()
	case inRAM:
		if in.isZeros() && t.firstZeros == nil {
			t.firstZeros = in
		}
		t.fetchedFromGap()
		t.fetched(previous)
		t.checkWidth(previous, interrupted)
	}
	t.noteTableLoad()
	t.noteReturnFromHandler()
	t.caller = in
}

func (t *tracer) beforeAccess(a cpu.DataAccess) {
	addr, mapped, inRAM := t.physical(a.Linear)
	if !mapped {
		return
	}
	if !a.Write {
		t.checkReturn(a, addr, inRAM)
		if inRAM {
			t.readFromGap(addr, a.Size)
			t.read(a, addr)
		}
		t.readAt = addr
		return
	}
	const redZone = 128 + 16
	sp := t.stackPointer()
	w := &write{by: t.caller, steps: t.cpu.Steps, stack: t.stack, sp: sp, caller: t.call, pushed: t.delivering || t.now.pushes()}
	w.onStack = w.pushed || a.Linear+redZone >= sp && a.Linear < t.stack.top && sp < t.stack.top
	t.noteSlot(w, addr, a.Size)
	switch {
	case inRAM:
		t.markStored(w, addr, uint64(a.Size))
	case t.lostStore == nil && !w.onStack && !t.memory.Loaded(addr):
		t.lostStore, t.lostAt = w, addr
	}
}
