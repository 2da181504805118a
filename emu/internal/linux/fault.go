package linux

import (
	"fmt"
	"path/filepath"
	"strings"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/report"
)

// searchedStack is how far up the stack a caller is looked for.
const searchedStack = 64 << 10

func (p *Process) faultEnding(fault cpu.Fault) *Ending {
	end := &Ending{Reason: Killed, Signal: sigSEGV, Cause: fault.Reason, PC: fault.PC}
	switch fault.Vector {
	case cpu.VectorDE, cpu.VectorMF, cpu.VectorXM:
		end.Signal = sigFPE
	case cpu.VectorDB, cpu.VectorBP:
		end.Signal = sigTRAP
	case cpu.VectorUD:
		end.Signal = sigILL
		_, text := report.Instruction(p.CPU, fault.PC)
		if text != "ud2" {
			end.Cause += "; if it is from an extension after SSE2, build the program with -march=x86-64"
		}
	case cpu.VectorSS, cpu.VectorAC:
		end.Signal = sigBUS
	case cpu.VectorPF:
		end.Cause = p.explainPageFault(fault)
	}
	if p.signals.actions[end.Signal].Handler > handlerIgnore {
		end.Cause += " (its handler was not run: bootlab delivers no signals)"
	}
	return end
}

func (p *Process) explainPageFault(fault cpu.Fault) string {
	const wrote, fetched = 1 << 1, 1 << 4
	addr, verb, lacking := fault.Address, "read from", "cannot be read"
	switch {
	case fault.Code&fetched != 0:
		verb, lacking = "jump to", "is not executable"
	case fault.Code&wrote != 0:
		verb, lacking = "write to", "is not writable"
	}
	switch {
	case p.Space.Mapped(addr, 1):
	case addr >= mappingsTop && addr < stackTop-stackSize:
		lacking = fmt.Sprintf("is past the end of the %d MiB stack", stackSize>>20)
	default:
		lacking = "is not mapped"
	}
	return fmt.Sprintf("a %s address %#x, which %s", verb, addr, lacking)
}

// Describe returns the report on a run that has ended at pc. If that has no
// source line, as in a C library, the report leads back to one that has.
func (p *Process) Describe(cause string, pc uint64) string {
	debug := p.DebugInfo()
	var notes []string
	_, known := debug.PosAt(pc)
	if !known {
		for _, m := range p.mappingsIn(pc, 1) {
			if m.source != nil {
				notes = append(notes, fmt.Sprintf("in %s at offset %#x", filepath.Base(m.source.host.Name()), m.offsetOf(pc)))
			}
		}
		call, found := p.nearestCall()
		if found {
			notes = append(notes, "probably called from "+report.Place(p.CPU, call, debug))
		}
	}
	if notes != nil {
		cause += "\n  " + strings.Join(notes, ", ")
	}
	return report.Describe(cause, p.CPU, pc, debug)
}

// nearestCall looks up the stack for an address that follows a call with a
// source line. An old one, left in a variable not yet set, can mislead it.
func (p *Process) nearestCall() (call uint64, found bool) {
	const longestCall = 8
	var word, code [longestCall]byte
	sp := p.CPU.Regs[cpu.SP]
	for at := sp; at-sp < searchedStack && p.CPU.Peek(at, word[:]); at += uint64(len(word)) {
		next := le.Uint64(word[:])
		_, known := p.DebugInfo().PosAt(next - 1)
		if !known || !p.CPU.Peek(next-longestCall, code[:]) {
			continue
		}
		for _, length := range [...]int{5, 6, 2, 3, 4, 7, 8} { // the commonest first
			in, err := x86.Decode(code[longestCall-length:], x86.Mode64)
			if err == nil && in.Op == x86.CALL && int(in.Len) == length {
				return next - uint64(length), true
			}
		}
	}
	return 0, false
}
