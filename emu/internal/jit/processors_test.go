package jit

import (
	"fmt"
	"testing"

	"example.com/bootlab/emu/internal/cpu"
)

// twoProcessors returns a machine on which both stand at the start of a program.
func twoProcessors(t *testing.T, kind, program string, translated bool) *machine {
	t.Helper()
	m := translating(t, kind, program, Options{})
	if !translated {
		m.SetTranslator(nil, 1<<30)
	}
	start := m.State
	m.Select(m.AddProcessor())
	m.Restore(start)
	m.Select(0)
	return m
}

// takeTurns runs all processors until they halt.
func (m *machine) takeTurns(t *testing.T, quantum uint64) {
	t.Helper()
	for halted := 0; halted < m.Processors(); m.Select((m.Selected() + 1) % m.Processors()) {
		stop := m.Run(quantum)
		switch {
		case stop == cpu.StopHalt:
			halted++
		case stop != cpu.StopBudget && stop != cpu.StopPause || m.Steps > 1e6:
			t.Fatalf("processor %d stopped with %v after %d steps: %v", m.Selected(), stop, m.Steps, m.Faults)
		default:
			halted = 0
		}
	}
}

func onBothEngines(t *testing.T, test func(t *testing.T, translated bool, quantum uint64)) {
	for _, translated := range []bool{false, true} {
		for _, quantum := range []uint64{1, 7, 500} {
			t.Run(fmt.Sprint(translated, quantum), func(t *testing.T) { test(t, translated, quantum) })
		}
	}
}

func TestEachProcessorHasItsOwnTLB(t *testing.T) {
	// The second has tables in which the page at 0xA000 is itself; for the first it is 0xB000.
	const program = `
		mov cr3, edx
		xor eax, eax
		mov ecx, 1000
	again:
		add eax, [0xA000]
		loop again
		hlt`
	onBothEngines(t, func(t *testing.T, translated bool, quantum uint64) {
		m := twoProcessors(t, "paged", program, translated)
		memory := m.Memory()
		memory.Write32(0x10000, 0x11003)
		for page := range uint64(16) {
			memory.Write32(0x11000+4*page, uint32(page<<12|3))
		}
		memory.Write32(0xA000, 2)
		memory.Write32(0xB000, 3)
		m.StateOf(0).Regs[cpu.DX], m.StateOf(1).Regs[cpu.DX] = m.CR3, 0x10000
		m.takeTurns(t, quantum)
		first, second := m.StateOf(0).Regs[cpu.AX], m.StateOf(1).Regs[cpu.AX]
		if first != 3000 || second != 2000 {
			t.Errorf("the sums are %d and %d", first, second)
		}
	})
}

func TestCodeChangedByOneProcessorIsSeenByAnother(t *testing.T) {
	const program = `
		test edx, edx
		jnz patch
	spin:
		mov al, 0
	operand equ $ - 1
		test al, al
		jz spin
		hlt
	patch:
		mov ecx, 2000
		loop $
		mov byte [operand], 1
		hlt`
	onBothEngines(t, func(t *testing.T, translated bool, quantum uint64) {
		m := twoProcessors(t, "paged", program, translated)
		m.StateOf(0).Regs[cpu.DX], m.StateOf(1).Regs[cpu.DX] = 0, 1
		m.takeTurns(t, quantum)
	})
}

func TestPauseEndsTheRunOnlyWhenAsked(t *testing.T) {
	m := translating(t, "flat", "again: inc ebx\ninc ebx\npause\njmp again", Options{})
	first := m.Run(1000)
	if first != cpu.StopBudget {
		t.Fatalf("stopped with %v", first)
	}
	m.StopAtPause(true)
	for range 3 {
		before := m.Regs[cpu.BX]
		stop := m.Run(1000)
		if stop != cpu.StopPause || m.Regs[cpu.BX] != before+2 {
			t.Fatalf("stopped with %v after counting %d", stop, m.Regs[cpu.BX]-before)
		}
	}
}

// An operation is a step of a busy guest, in turns of a few thousand.
func BenchmarkTurns(b *testing.B) {
	const turn, program = 4096, "again: add eax, [0xA000]\nrol eax, 3\npush eax\npop ebx\nxor [0xA004], ebx\njmp again"
	for _, processors := range []int{1, 2} {
		b.Run(fmt.Sprint(processors), func(b *testing.B) {
			m := translating(b, "paged", "mov esp, 0x2800\n"+program, Options{})
			start := m.State
			for m.Processors() < processors {
				m.Select(m.AddProcessor())
				m.Restore(start)
			}
			for range b.N / turn {
				m.Select((m.Selected() + 1) % processors)
				m.Run(turn)
			}
		})
	}
}
