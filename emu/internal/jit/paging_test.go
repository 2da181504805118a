package jit

import (
	"fmt"
	"math"
	"testing"

	"example.com/bootlab/emu/internal/cpu"
)

// These tests hold both engines to the architecture's rules, where the generated ones hold them only to each other.

// pagedResult runs a program of the paged machine to its HLT on each engine, and checks EBX.
func pagedResult(t *testing.T, program string, want uint32) {
	t.Helper()
	for _, translated := range []bool{false, true} {
		m := translating(t, "paged", "xor ebx, ebx\nmov esp, 0x2800\n"+program+"\nhlt", Options{})
		if !translated {
			m.SetTranslator(nil, math.MaxInt32)
		}
		stop := m.Run(1e6)
		if stop != cpu.StopHalt || m.Reg32(cpu.BX) != want {
			t.Errorf("translated %v: stopped with %v and %#x, not %#x: %v", translated, stop, m.Reg32(cpu.BX), want, m.Faults)
		}
	}
}

func TestFlushesTakeWhatTheyMust(t *testing.T) {
	// The page at 0xE000 moves from a frame that holds 1 to one that holds 2.
	const program = `
		mov dword [0x3000 + 4 * 0xE], 0xE003 | GLOBAL
		mov eax, 0x80
		mov cr4, eax
		mov dword [0xE000], 1
		mov dword [0xF000], 2
		mov dword [0x3000 + 4 * 0xE], 0xF003 | GLOBAL
		%s
		mov ebx, [0xE000]`
	const loadCR3, togglePGE = "mov eax, cr3\nmov cr3, eax", "xor eax, eax\nmov cr4, eax"
	for _, test := range []struct {
		flush  string
		global int
		want   uint32
	}{
		{"", 0, 1}, {loadCR3, 0, 2}, {"invlpg [0xE123]", 0, 2}, {"invlpg [0xF000]", 0, 1},
		{loadCR3, cpu.PageGlobal, 1}, {"invlpg [0xE000]", cpu.PageGlobal, 2}, {togglePGE, cpu.PageGlobal, 2},
	} {
		t.Run(fmt.Sprintf("%q %#x", test.flush, test.global), func(t *testing.T) {
			pagedResult(t, fmt.Sprintf("GLOBAL equ %d"+program, test.global, test.flush), test.want)
		})
	}
}

func TestInvlpgTakesAllOfALargePage(t *testing.T) {
	pagedResult(t, `
		mov eax, 0x10
		mov cr4, eax
		mov dword [0x4004], 0x83
		mov dword [0x40E000], 7
		mov ebx, [0x40E000]
		mov dword [0x4004], 0x400083 ; where there is no memory
		invlpg [0x7FF000]
		add ebx, [0x40E000]`, 7)
}

func TestPageThatWasDataBecomesCode(t *testing.T) {
	pagedResult(t, `
		mov ecx, 16
	clear:
		mov dword [0xE000 + 4 * ecx], 0
		loop clear
		mov dword [0xE000], 0xC300C383 ; add ebx, 0; ret
		mov ecx, 2
	again:
		mov [0xE002], cl
		call 0xE000
		loop again`, 2+1)
}

func TestInstructionInTwoPagesFollowsTheSecond(t *testing.T) {
	// The constant of `add ebx, n` lies in the second page, which is rewritten and then replaced.
	pagedResult(t, `
		mov word [0xEFFE], 0xC383
		mov word [0xF000], 0xC301
		mov word [0x9000], 0xC340
		call tenTimes
		mov byte [0xF000], 4
		call tenTimes
		mov dword [0x3000 + 4 * 0xF], 0x9003
		invlpg [0xF000]
		call tenTimes
		hlt
	tenTimes:
		mov ecx, 10
	again:
		call 0xEFFE
		loop again
		ret`, 10*(1+4+0x40))
}

func TestEvictedEntryIsWalkedAgain(t *testing.T) {
	// Address 0x100E000 has the same slot in the TLB as 0xE000, whose page moves without a flush.
	pagedResult(t, `
		mov dword [0x4000 + 4 * 4], 0x3003
		mov dword [0xE000], 1
		mov dword [0xF000], 0x100
		mov esi, 0xE000
		mov edi, 0x100E000
		mov ecx, 10
	again:
		mov dword [0x3000 + 4 * 0xE], 0xE023
		invlpg [esi]
		add ebx, [esi]
		mov dword [0x3000 + 4 * 0xE], 0xF023
		mov eax, [edi]
		add ebx, [esi]
		loop again`, 10*0x101)
}

func TestIRETReadsItsDescriptorEachTime(t *testing.T) {
	// Every other return finds the accessed bit clear, and must set it.
	pagedResult(t, `
		sgdt [0xE000]
		mov esi, [0xE002]
		mov ecx, 20
	again:
		and [esi + 8 + 5], cl
		or byte [esi + 8 + 5], 0x9A
		pushfd
		push cs
		push back
		iretd
	back:
		bt dword [esi + 8 + 5], 0
		adc ebx, 0
		loop again`, 20)
}

func TestRewindUndoesWritesThroughTheTLB(t *testing.T) {
	m := translating(t, "paged", "again: inc dword [0xE000]\njmp again", Options{})
	m.Run(1000)
	mark, before := m.Memory().Mark(), m.Memory().Read32(0xE000)
	for range 2 {
		m.Run(1000)
		m.Memory().Rewind(mark)
		after := m.Memory().Read32(0xE000)
		if after != before || before == 0 {
			t.Fatalf("the count is %d, and was %d at the mark", after, before)
		}
	}
}
