package notes

import (
	"encoding/binary"
	"fmt"
	"strings"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/pc"
	"example.com/bootlab/emu/internal/report"
)

// taken is an exception that has been observed.
type taken struct {
	cpu.Fault
	steps     uint64
	regs      [16]uint64
	by        *instruction
	backtrace string
}

// faults is the evidence of exceptions.
type faults struct {
	// open are those whose handlers have not returned, the first one first. Only the first few are kept.
	open       []*taken
	last       *taken
	repeats    int // how often the last has come back unchanged
	backtraces int
	jumpedOut  bool
}

func isFault(vector uint8) bool {
	return vector != cpu.VectorDB && vector != cpu.VectorBP && vector != cpu.VectorOF
}

// faultName has its article.
func faultName(vector uint8) string {
	name := cpu.Fault{Vector: vector}.Name()
	if strings.HasPrefix(name, "exception") {
		return name
	}
	if strings.ContainsAny(name[:1], "aeioxS") {
		return "an " + name
	}
	return "a " + name
}

func (t *tracer) beforeDelivery(d cpu.Delivery) {
	const mostOpen, mostBacktraces = 4, 100
	c := t.cpu
	again := t.delivering // the entry to another handler has failed
	t.delivering = true
	t.checkVector(d.Vector)
	if d.Kind != cpu.Exception || !isFault(d.Vector) || again && t.last != nil && t.last.steps == c.Steps {
		return
	}
	now := &taken{Fault: c.LastFault(), steps: c.Steps, regs: c.Regs, by: t.now}
	t.jumpedOut = false
	t.repeats++
	if t.last == nil || t.last.PC != now.PC || t.last.Address != now.Address || t.last.regs != now.regs {
		t.repeats = 0
	}
	if c.CPL == 3 || t.last != nil && now.regs[cpu.SP] >= t.last.regs[cpu.SP] {
		t.open = nil
	}
	if len(t.open) == 0 && t.backtraces < mostBacktraces {
		t.backtraces++
		now.backtrace = report.Backtrace(c, now.PC, t.q.Debug)
	}
	if len(t.open) < mostOpen {
		t.open = append(t.open, now)
	}
	t.last = now
}

// staysInHandler reports whether the run has ended with neither a return from its last handler nor a jump out of it.
func (t *tracer) staysInHandler() bool { return t.sawEnd && len(t.open) > 0 && !t.jumpedOut }

func (t *tracer) noteReturnFromHandler() {
	const nearby = 32 // as in a loop of the handler's own
	if len(t.open) > 0 && t.now.Op == x86.JMP {
		distance := t.now.Args[0]
		t.jumpedOut = t.jumpedOut || distance.Kind != x86.RelArg || distance.Value >= 0 || distance.Value < -nearby
	}
	if t.now.Op == x86.IRET {
		t.open = nil
	}
}

// restingInHandler returns the exception whose frame is still on the stack of a guest at rest, or nil.
func (q *inquiry) restingInHandler() *cpu.Handled {
	h := q.cpu.LastHandled()
	if !q.resting && !q.waiting || h.Steps <= q.journal.BootSteps || h.Steps > q.cpu.Steps || !isFault(h.Vector) {
		return nil
	}
	m, c := q.Machine, q.cpu
	defer m.Select(c.Selected())
	m.Select(h.Processor)
	if c.Flags()&cpu.FlagNT != 0 && c.Protected() && q.handlerIsTask(h.Vector) {
		return &h
	}
	word := uint64(max(c.Mode(), x86.Mode16) / 8)
	slot := h.SP
	if h.HasCode && c.Protected() {
		slot += word
	}
	const deepest = 32 << 10
	frame, sp := stackPointer(c, slot), stackPointer(c, c.Regs[cpu.SP])
	var saved [16]byte
	if sp > frame || frame-sp > deepest || c.CPL != 0 || !c.Peek(frame, saved[:2*word]) {
		return nil
	}
	ip := binary.LittleEndian.Uint64(saved[:]) & (1<<(8*word) - 1)
	// A kernel that ends a program for its fault may go on to a prompt on the same stack.
	fromUser := c.Protected() && saved[word]&3 == 3
	if ip != h.IP || fromUser && q.waiting {
		return nil
	}
	return &h
}

// restingNearHandler returns an exception whose handler may have taken its frame off the stack, and then halted. A replay must confirm it.
func (q *inquiry) restingNearHandler() *cpu.Handled {
	const longestHandler = 128
	h := q.cpu.LastHandled()
	if !q.resting || h.Steps <= q.journal.BootSteps || !isFault(h.Vector) || q.restingPlace(h.Processor)-q.handlerOf(h.Vector) >= longestHandler {
		return nil
	}
	return &h
}

func (q *inquiry) handlerIsTask(vector uint8) bool {
	const accessByte, typeBits, taskGate = 5, 0x1F, 5
	var access [1]byte
	q.cpu.Peek(q.cpu.IDTR.Base+q.gateSize()*uint64(vector)+accessByte, access[:])
	return access[0]&typeBits == taskGate
}

// mayRepeatFault reports whether an exception is part of the loop in which the guest rests.
func (q *inquiry) mayRepeatFault() bool {
	const longestLoop = 4096
	h := q.cpu.LastHandled()
	return (q.resting || q.waiting) && h.Steps != 0 && isFault(h.Vector) && !q.cpu.Halted && q.cpu.Steps-h.Steps < longestLoop
}

// fatalFaults lists those of which the guest has died.
func (q *inquiry) fatalFaults(handled *cpu.Handled) []cpu.Fault {
	switch {
	case q.crashed && q.end.Crash == pc.TripleFault:
		return q.cpu.Faults
	case handled != nil:
		return handled.Faults
	}
	return nil
}

func (q *inquiry) fatalFault(handled *cpu.Handled) *Note {
	const mend = "fix: mend that instruction, or what it was given; --trace int lists every exception"
	t := q.trace
	var first *taken
	if t != nil && len(t.open) > 0 {
		first = t.open[0]
	}
	switch {
	case t != nil && t.repeats >= 2 && (q.Limited || q.mayRepeatFault()) && q.cpu.LastFault().PC == t.last.PC:
		lines := append([]string{"the guest's handler returns to an instruction that faults again, for ever"}, q.tellFault(t.last)...)
		return newNote(FatalFault, t.last.steps, append(lines, "fix: a handler must remove the cause, or not return to the instruction")...)
	case handled != nil:
		lines := []string{fmt.Sprintf("the guest came to rest inside its handler for %s (vector %d), at %s",
			faultName(handled.Vector), handled.Vector, q.place(q.restingPlace(handled.Processor)))}
		later := handled.Faults
		if first == nil || !t.sawEnd {
			first = &taken{Fault: later[0], steps: handled.Steps}
		}
		if first.steps == handled.Steps {
			later = later[1:]
		}
		lines = append(lines, q.tellFault(first)...)
		for _, fault := range later {
			lines = append(lines, fmt.Sprintf("then came %s: %s", faultName(fault.Vector), fault.Reason))
		}
		return newNote(FatalFault, first.steps, append(lines, mend)...)
	case (q.crashed || q.Limited) && first != nil && (len(t.open) > 1 || q.crashed && q.end.Crash != pc.TripleFault && q.cpu.Protected()):
		lines := append([]string{"the guest failed inside its handler for an earlier fault"}, q.tellFault(first)...)
		return newNote(FatalFault, first.steps, append(lines, mend)...)
	}
	return nil
}

func (q *inquiry) tellFault(f *taken) []string {
	where := q.place(f.PC)
	if f.by != nil && f.by.pc == f.PC {
		where = q.at(f.by)
	}
	lines := []string{fmt.Sprintf("the first cause was %s: %s", faultName(f.Vector), f.Reason), "it came from " + where}
	if f.backtrace != "" {
		lines = append(lines, "backtrace, innermost first:")
		for line := range strings.Lines(f.backtrace) {
			lines = append(lines, "  "+strings.TrimSpace(line))
		}
	}
	return lines
}

// restingPlace is the address of a processor's last instruction, if that has halted it.
func (q *inquiry) restingPlace(processor int) uint64 {
	s := q.cpu.StateOf(processor)
	if s.Halted {
		return s.PC() - 1
	}
	return s.PC()
}
