package monitor

import (
	"fmt"
	"strings"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

func (m *Monitor) registers(string) (string, error) {
	c := m.CPU
	var text strings.Builder
	m.writeGeneral(&text)
	for i := range c.Segs {
		m.writeSegment(&text, strings.ToUpper(x86.Segment.Reg(i).String()), c.Segs[i])
	}
	m.writeSegment(&text, "LDT", c.LDTR)
	task := c.TR
	if task.Selector != 0 { // QEMU shows the descriptor as LTR found it
		task.Attr &^= typeBusy
	}
	m.writeSegment(&text, "TR", task)
	digits := m.digits()
	fmt.Fprintf(&text, "GDT=     %0*x %08x\n", digits, c.GDTR.Base, c.GDTR.Limit)
	fmt.Fprintf(&text, "IDT=     %0*x %08x\n", digits, c.IDTR.Base, c.IDTR.Limit)
	fmt.Fprintf(&text, "CR0=%08x CR2=%0*x CR3=%0*x CR4=%08x\n", c.CR0, digits, c.CR2, digits, c.CR3, c.CR4)
	for n := range 4 {
		fmt.Fprintf(&text, "DR%d=%0*x ", n, digits, c.DebugRegister(n))
	}
	fmt.Fprintf(&text, "\nDR6=%0*x DR7=%0*x\n", digits, c.DebugRegister(6), digits, c.DebugRegister(7))
	fmt.Fprintf(&text, "EFER=%016x\n", c.EFER)
	m.writeFloat(&text)
	return text.String(), nil
}

func (m *Monitor) writeGeneral(text *strings.Builder) {
	c := m.CPU
	order := []int{cpu.AX, cpu.BX, cpu.CX, cpu.DX, cpu.SI, cpu.DI, cpu.BP, cpu.SP}
	class, prefix, digits := x86.Dword, "E", 8
	if c.Mode() == x86.Mode64 {
		order = append(order, cpu.R8, cpu.R9, cpu.R10, cpu.R11, cpu.R12, cpu.R13, cpu.R14, cpu.R15)
		class, prefix, digits = x86.Qword, "R", 16
	}
	mask := ^uint64(0) >> (64 - 4*digits)
	for i, index := range order {
		fmt.Fprintf(text, "%-3s=%0*x%c", strings.ToUpper(class.Reg(index).String()), digits, c.Regs[index]&mask, "   \n"[i%4])
	}
	flags := letters(uint64(c.Flags()), "DOSZAPC", cpu.FlagDF, cpu.FlagOF, cpu.FlagSF, cpu.FlagZF, cpu.FlagAF, cpu.FlagPF, cpu.FlagCF)
	digit := map[bool]int{true: 1}
	fmt.Fprintf(text, "%sIP=%0*x %[1]sFL=%08[4]x [%s] CPL=%d II=%d A20=%d SMM=0 HLT=%d\n",
		prefix, digits, c.IP, c.Flags(), flags, c.CPL, digit[c.InterruptsHeld()], digit[c.Memory().A20()], digit[c.Halted])
}

func (m *Monitor) writeSegment(text *strings.Builder, name string, s cpu.Segment) {
	digits, attr := 8, uint64(s.Attr)
	if m.CPU.Mode() == x86.Mode64 {
		digits = 16
	}
	shown := attr << 8 // as in the descriptor's upper half, with the top of its limit
	if attr&attrPages != 0 {
		shown |= uint64(s.Limit) >> 12 & 0xF0000
	} else {
		shown |= uint64(s.Limit) & 0xF0000
	}
	fmt.Fprintf(text, "%-3s=%04x %0*x %08x %08x", name, s.Selector, digits, s.Base, s.Limit, shown)
	if m.CPU.Protected() && attr&attrPresent != 0 {
		fmt.Fprintf(text, " DPL=%d %s", privilege(attr), m.segmentType(attr))
	}
	text.WriteString("\n")
}

func (m *Monitor) segmentType(attr uint64) string {
	switch {
	case attr&attrMemory == 0:
		return m.systemName(attr, map[uint64]string{1: "TSS16-avl", 2: "LDT", 3: "TSS16-busy", 9: "TSS32-avl", 11: "TSS32-busy"})
	case attr&attrCode != 0:
		return either(attr, attrLong, "CS64", either(attr, attrBig, "CS32", "CS16")) +
			" [" + letters(attr, "CRA", attrConforming, attrReadWrite, attrAccessed) + "]"
	case m.long():
		attr |= attrBig
	}
	return either(attr, attrBig, "DS  ", "DS16") + " [" + letters(attr, "EWA", attrConforming, attrReadWrite, attrAccessed) + "]"
}

func (m *Monitor) writeFloat(text *strings.Builder) {
	const stackSize, emptyTag = 8, 3
	c := m.CPU
	top, inUse := int(c.FPU.Status>>11%stackSize), 0
	for i := range stackSize {
		if c.FPU.TagWord()>>(2*i)&emptyTag != emptyTag {
			inUse |= 1 << i
		}
	}
	fmt.Fprintf(text, "FCW=%04x FSW=%04x [ST=%d] FTW=%02x MXCSR=%08x\n", c.FPU.Control, c.FPU.Status, top, inUse, c.MXCSR)
	for i := range stackSize {
		value := c.FPU.ST((i - top + stackSize) % stackSize)
		fmt.Fprintf(text, "FPR%d=%016x %04x%c", i, value.Significand, value.SignExp, " \n"[i%2])
	}
	vectors := c.XMM[:8]
	if c.Mode() == x86.Mode64 {
		vectors = c.XMM[:]
	}
	for i, value := range vectors {
		fmt.Fprintf(text, "XMM%02d=%016x %016x%c", i, value[1], value[0], " \n"[i%2])
	}
}
