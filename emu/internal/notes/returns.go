package notes

import (
	"encoding/binary"
	"fmt"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/pc"
)

// slot is a word that a call or an interrupt has pushed.
type slot struct {
	push        *write
	addr, value uint64
	size        int
}

// smash is a return that has found another address than its call had pushed.
type smash struct {
	overwrite
	call  *instruction
	found uint64
}

// lostReturn is one from a stack that holds nothing.
type lostReturn struct {
	push        *write
	by          *instruction
	addr, steps uint64
}

// returns is the evidence of return addresses.
type returns struct {
	slots   map[uint64]*slot
	pushed  []*slot // by the present instruction
	call    *write  // the push of the innermost call
	smashed *smash
	lost    *lostReturn
	// lastCall is the latest call that has returned.
	lastCall    *write
	lastReturn  *instruction
	returnSteps uint64
}

func (t *tracer) word(addr uint64, size int) uint64 {
	var data [8]byte
	t.memory.Peek(addr, data[:min(size, len(data))])
	return binary.LittleEndian.Uint64(data[:])
}

// noteSlot sees a store. A push, or a change of the old value, shows that the guest knows what it does.
func (t *tracer) noteSlot(w *write, addr uint64, size int) {
	switch {
	case t.delivering || t.now.isCall() || t.now.Op == x86.INT:
		s := &slot{push: w, addr: addr, size: size}
		t.slots[addr] = s
		t.pushed = append(t.pushed, s)
		if t.now.isCall() && !t.delivering {
			t.call = w
		}
	case w.pushed || t.readAt == addr:
		delete(t.slots, addr)
	}
}

func (t *tracer) settleSlots() {
	for _, s := range t.pushed {
		s.value = t.word(s.addr, s.size)
	}
	t.pushed = t.pushed[:0]
}

// checkReturn sees a read.
func (t *tracer) checkReturn(a cpu.DataAccess, addr uint64, inRAM bool) {
	in := t.now
	if a.Segment != cpu.SS || !in.isReturn() && in.Op != x86.IRET && in.Op != x86.POP {
		return
	}
	s := t.slots[addr]
	delete(t.slots, addr)
	if s == nil || in.Op == x86.POP || t.readAt != 0 {
		return
	}
	found := t.word(addr, s.size)
	call := s.push.by
	switch {
	case (!inRAM || t.memory.IsROM(addr)) && uint16(found) != uint16(call.ip+uint64(call.Len)):
		if t.lost == nil {
			t.lost = &lostReturn{push: s.push, by: t.caller, addr: a.Linear, steps: t.cpu.Steps}
		}
	case found != s.value:
		t.noteSmash(s, found)
	case in.isReturn() && in == t.caller && len(t.open) == 0:
		t.smashed = nil
		t.lastCall = s.push
		t.lastReturn = in
		t.returnSteps = t.cpu.Steps
	}
}

func (t *tracer) noteSmash(s *slot, found uint64) {
	for i := range uint64(s.size) {
		w := t.cellAt(s.addr + i).writer
		changed := byte(found>>(8*i)) != byte(s.value>>(8*i))
		// Kernels rewrite an interrupt's frame on purpose.
		if changed && w != nil && w != s.push && (w.piece != nil || t.now.isReturn()) && t.smashed == nil {
			o := overwrite{cell: cell{writer: w}, addr: s.addr, steps: t.cpu.Steps, user: t.now}
			t.smashed = &smash{overwrite: o, call: s.push.by, found: found}
		}
	}
}

func (q *inquiry) noRAM() *Note {
	memory := q.Machine.Mem
	extent := fmt.Sprintf("RAM ends at %X (--memory), and has a hole from A0000 to FFFFF", memory.Size())
	t := q.trace
	if t != nil && t.lost != nil {
		lost := t.lost
		return newNote(NoRAM, lost.steps,
			fmt.Sprintf("the stack is at %05X, where there is no memory to hold it", lost.addr),
			fmt.Sprintf("the return address that %s pushed was lost", q.at(lost.push.by)),
			q.stackOrigin(lost.push.stack), extent,
			"fix: start the stack in RAM, with room below it for all calls and local variables")
	}
	if !q.crashed {
		return nil
	}
	if q.end.Crash == pc.TripleFault {
		return q.unmappedStack()
	}
	addr, mapped := q.cpu.Physical(q.end.PC)
	if q.end.Crash != pc.UnloadedCode || !mapped || addr < memory.Size() {
		return nil
	}
	from := ""
	jumps := q.cpu.Jumps()
	if len(jumps) > 0 && jumps[len(jumps)-1].To == q.end.PC {
		from = "it jumped there from " + q.place(jumps[len(jumps)-1].From)
	}
	return newNote(NoRAM, q.cpu.Steps+1, fmt.Sprintf("the guest tried to run code at physical address %X, where there is no memory", addr), from, extent,
		"fix: check that address; code that is linked above RAM can run only once paging maps it")
}

// unmappedStack explains a triple fault that began with the kernel's own stack.
func (q *inquiry) unmappedStack() *Note {
	const reach = 256
	first, sp := q.cpu.Faults[0], stackPointer(q.cpu, q.cpu.Regs[cpu.SP])
	_, mapped := q.cpu.Physical(sp - 1)
	if first.Vector != cpu.VectorPF || first.Table != "" || first.Code&cpu.FaultWrite == 0 || mapped || q.cpu.CPL != 0 || first.Address+reach-sp > 2*reach {
		return nil
	}
	origin := ""
	if q.trace != nil && q.trace.sawEnd && q.trace.stack.setBy != nil {
		origin = q.stackOrigin(q.trace.stack)
	}
	return newNote(NoRAM, q.cpu.Steps, fmt.Sprintf("the stack is at %X, where no memory is mapped", sp),
		fmt.Sprintf("the instruction at %s could not use it, and nor could the processor, to call a handler", q.place(first.PC)), origin,
		"fix: map the stack, make it larger, or end the recursion that has used it up")
}
