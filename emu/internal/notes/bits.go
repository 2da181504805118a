package notes

import (
	"bytes"
	"fmt"
	"slices"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/pc"
)

// widths is the evidence of code that has run in the wrong mode.
type widths struct {
	misread *Note
	entered map[*load]bool
}

// checkWidth looks at each instruction that has a source, and else at those where other code may begin.
func (t *tracer) checkWidth(previous *instruction, interrupted bool) {
	in := t.now
	if t.misread != nil {
		return
	}
	entry := pc.ModeEntry{Steps: t.cpu.Steps, PC: in.pc, IP: in.ip, Mode: in.mode}
	t.cpu.Peek(in.pc, entry.Code[:])
	isEntry := interrupted || previous.isCall() || !previous.leadsWithin() || !t.entered[t.running]
	t.entered[t.running] = true
	declared := t.q.declaredMode(&entry)
	if declared != 0 {
		t.misread = t.q.compareWithSource(&entry, declared, 1)
	} else if isEntry && t.code == nil && t.smashed == nil {
		t.misread = t.q.judgeByBytes(&entry)
	}
}

// suspectsWidth looks for cheap signs in a guest at rest: that its place has a source
// for another mode, or that it has stayed in real mode with a load that begins with other code.
func (q *inquiry) suspectsWidth() bool {
	const mostLoads = 4
	c := q.cpu
	if !q.resting {
		return false
	}
	here := pc.ModeEntry{PC: q.restingPlace(c.Selected()), Mode: max(c.Mode(), x86.Mode16)}
	c.Peek(here.PC, here.Code[:])
	declared := q.declaredMode(&here)
	if declared != 0 && declared != here.Mode {
		return true
	}
	if c.Protected() || len(q.journal.ModeEntries) > 0 {
		return false
	}
	return slices.ContainsFunc(q.loads.pieces[:min(len(q.loads.pieces), mostLoads)], func(p *piece) bool {
		start := pc.ModeEntry{PC: p.addr, Mode: here.Mode}
		copy(start.Code[:], p.bytes(p.addr, p.addr+min(p.size, uint64(len(start.Code)))))
		return q.judgeByBytes(&start) != nil
	})
}

func (q *inquiry) wrongBits(failed bool) *Note {
	entries := q.journal.ModeEntries
	var found *Note
	for i := 0; i < len(entries) && found == nil; i++ {
		declared := q.declaredMode(&entries[i])
		if declared != 0 {
			found = q.compareWithSource(&entries[i], declared, judged)
		} else if q.stopped() {
			found = q.judgeByBytes(&entries[i])
		}
	}
	if q.trace != nil && (failed || q.suspectsWidth()) {
		return earliest(found, q.trace.misread)
	}
	return found
}

// declaredMode returns the mode for which the source has assembled this very code, or 0.
func (q *inquiry) declaredMode(e *pc.ModeEntry) x86.Mode {
	const compared = 8
	if q.Debug == nil {
		return 0
	}
	for _, code := range q.Debug.Code {
		offset := e.PC - code.Addr
		if offset < uint64(len(code.Bytes)) {
			own := code.Bytes[offset:]
			if bytes.HasPrefix(e.Code[:], own[:min(len(own), compared)]) {
				return x86.Mode(code.Bits)
			}
		}
	}
	return 0
}

// judged is how many instructions are looked at, where code begins.
const judged = 12

// compareWithSource looks for one among some instructions that has another length in the mode in which it runs.
func (q *inquiry) compareWithSource(e *pc.ModeEntry, declared x86.Mode, count int) *Note {
	if declared == max(e.Mode, x86.Mode16) {
		return nil
	}
	for at := 0; count > 0; count-- {
		meant, err := x86.Decode(e.Code[at:], declared)
		if err != nil {
			return nil
		}
		run, err := x86.Decode(e.Code[at:], e.Mode)
		if err != nil || run.Len != meant.Len {
			return q.bitsNote(e, declared, at, "was assembled as")
		}
		if endsStraightCode(&meant) || meant.Op == x86.JCC {
			return nil
		}
		at += int(meant.Len)
	}
	return nil
}

// judgeByBytes wants plain signs of nonsense in the mode that runs, and none in another.
func (q *inquiry) judgeByBytes(e *pc.ModeEntry) *Note {
	const plain = 2
	running := max(e.Mode, x86.Mode16)
	asRun, _ := oddityOf(e.Code[:], running)
	if asRun < plain {
		return nil
	}
	for _, mode := range [...]x86.Mode{x86.Mode32, x86.Mode16, x86.Mode64} {
		oddity, count := oddityOf(e.Code[:], mode)
		if mode != running && oddity == 0 && count >= 2 {
			at, differs := firstDifference(e.Code[:], running, mode)
			if differs {
				return q.bitsNote(e, mode, at, "makes sense only as")
			}
		}
	}
	return nil
}

func firstDifference(code []byte, a, b x86.Mode) (at int, found bool) {
	for range judged {
		first, firstErr := x86.Decode(code[at:], a)
		second, secondErr := x86.Decode(code[at:], b)
		if firstErr != nil || secondErr != nil || first.Len != second.Len {
			return at, secondErr == nil
		}
		at += int(first.Len)
	}
	return 0, false
}

func endsStraightCode(in *x86.Inst) bool {
	switch in.Op {
	case x86.JMP, x86.JMPF, x86.CALL, x86.CALLF, x86.RET, x86.RETF, x86.IRET, x86.HLT, x86.UD2, x86.INT:
		return true
	default:
		return false
	}
}

// oddityOf scores how unlike a program the start of some code is in a mode, and counts the instructions there.
func oddityOf(code []byte, mode x86.Mode) (oddity, count int) {
	const longest = 15
	for count < judged && len(code) >= longest {
		in, err := x86.Decode(code, mode)
		if err != nil {
			return oddity + 2, count
		}
		oddity += oddityOfOne(&in, code, mode)
		count++
		if endsStraightCode(&in) {
			break
		}
		code = code[in.Len:]
	}
	return oddity, count
}

func oddityOfOne(in *x86.Inst, code []byte, mode x86.Mode) int {
	const addByte, rexW, loadSegment, intOpcode, videoStart, videoEnd = 0x00, 0x48, 0x8E, 0xCD, 0xA0000, 0xC0000
	tail := code[max(in.Len, 2)-2:]
	hasLongImmediate := in.Op == x86.MOV && in.Size == 4 && in.Args[1].Kind == x86.ImmArg
	memory := in.Args[0]
	if memory.Kind != x86.MemArg {
		memory = in.Args[1]
	}
	switch {
	case code[0] == addByte && memory.Kind == x86.MemArg: // the upper half of a number
		return 2
	case hasLongImmediate && (tail[0] == loadSegment && tail[1] >= 0xC0 && tail[1] < 0xF0 || tail[0] == intOpcode && tail[1]&0xF0 == 0x10):
		return 2 // it has swallowed the next instruction
	case mode != x86.Mode64 && code[0] == rexW && followsREX(code[1:]):
		return 2
	case mode != x86.Mode16 && in.Op == x86.MOV && in.Args[0].Reg == x86.Word.Reg(cpu.SP):
		return 2
	case mode == x86.Mode64 && memory.Base.Class() == x86.IPointer && memory.Value >= videoStart && memory.Value < videoEnd && memory.Value&0x7000 == 0:
		return 2
	case mode == x86.Mode64 && in.Op == x86.MOV && code[0]&0xFC == 0xA0 && memory.Value>>47 != 0 && memory.Value>>47 != -1:
		return 2
	case mode == x86.Mode32 && memory.Kind == x86.MemArg && in.AddrSize == 2:
		return 1
	case mode == x86.Mode32 && in.Args[0].Kind == x86.RelArg && in.Args[0].Value>>24 != 0 && in.Args[0].Value>>24 != -1:
		return 1
	case hasLongImmediate && mode != x86.Mode16 && in.Args[0].Kind == x86.RegArg && (tail[0] == 0xE8 || tail[0]&0xF0 == 0xB0) && tail[1] != 0xFF:
		return 1
	}
	switch in.Op {
	case x86.DAA, x86.DAS, x86.AAA, x86.AAS, x86.ARPL, x86.BOUND, x86.INTO, x86.INT1, x86.SALC, x86.LES, x86.LDS, x86.INS, x86.OUTS, x86.ADC, x86.SBB, x86.WAIT:
		return 1
	default:
		return 0
	}
}

// followsREX reports whether code is what compilers put after that prefix, on the stack's registers or with a constant.
func followsREX(code []byte) bool {
	switch string(code[:2]) {
	case "\x89\xE5", "\x83\xEC", "\x81\xEC", "\x83\xE4", "\x89\xE7", "\x8D\x3D", "\x8D\x05", "\xC7\x45", "\xC7\xC4", "\x31\xC0":
		return true
	}
	return code[0] == 0xB8 || code[0] == 0xBC
}

func (q *inquiry) bitsNote(e *pc.ModeEntry, meant x86.Mode, at int, verb string) *Note {
	running := max(e.Mode, x86.Mode16)
	read := func(mode x86.Mode) string {
		in, err := x86.Decode(e.Code[at:], mode)
		if err != nil {
			return "no instruction"
		}
		return "`" + in.Text(e.IP+uint64(at), mode) + "`"
	}
	return newNote(WrongBits, e.Steps,
		fmt.Sprintf("the code at %s %s %d-bit code, but ran as %d-bit code", q.place(e.PC), verb, meant, running),
		fmt.Sprintf("the processor read %s at %05X as %s", read(meant), e.PC+uint64(at), read(e.Mode)),
		fmt.Sprintf("fix: put `bits %d` before it (.code%[1]d for GAS, -m%[1]d for C), or enter it through a %d-bit code segment", running, meant))
}
