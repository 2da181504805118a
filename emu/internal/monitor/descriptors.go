package monitor

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"

	"example.com/bootlab/emu/internal/cpu"
)

// Bits 40 to 55 of a descriptor.
const (
	attrAccessed   = 1 << 0
	attrReadWrite  = 1 << 1 // readable code, writable data
	attrConforming = 1 << 2 // for data: expands down
	attrCode       = 1 << 3
	attrMemory     = 1 << 4 // code or data, and no system descriptor
	attrPresent    = 1 << 7
	attrLong       = 1 << 13
	attrBig        = 1 << 14
	attrPages      = 1 << 15
)

// The parts of a system descriptor's type.
const (
	typeBits     = 0x0F
	typeBusy     = 2
	typeGate     = 4
	typeTaskGate = 5
	typeWide     = 8
)

func privilege(attr uint64) uint64 { return attr >> 5 & 3 }

// descriptor is an entry of a GDT, LDT or IDT. Only long mode has a high half.
type descriptor struct{ low, high uint64 }

func (d descriptor) attr() uint64     { return d.low >> 40 & 0xF0FF }
func (d descriptor) base() uint64     { return d.low>>16&0xFFFFFF | d.low>>32&0xFF000000 | d.high<<32 }
func (d descriptor) selector() uint64 { return d.low >> 16 & 0xFFFF }

func (d descriptor) limit() uint64 {
	limit := d.low&0xFFFF | d.low>>32&0xF0000
	if d.attr()&attrPages != 0 {
		return limit<<12 | 0xFFF
	}
	return limit
}

func (d descriptor) offset() uint64 {
	if d.attr()&typeWide == 0 {
		return d.low & 0xFFFF
	}
	return d.low&0xFFFF | d.low>>32&0xFFFF0000 | d.high<<32
}

func (m *Monitor) load(addr, size uint64) (value uint64, mapped bool) {
	var data [8]byte
	mapped = m.CPU.Peek(addr, data[:size])
	return binary.LittleEndian.Uint64(data[:]), mapped
}

// systemName picks the name of a type. Long mode has no 16-bit ones, and widens the others.
func (m *Monitor) systemName(attr uint64, names map[uint64]string) string {
	name := names[attr&typeBits]
	if m.long() && attr&typeWide == 0 && name != "LDT" {
		name = ""
	}
	if m.long() {
		name = strings.Replace(name, "32", "64", 1)
	}
	return cmp.Or(name, fmt.Sprintf("invalid type %X", attr&typeBits))
}

func (m *Monitor) describe(d descriptor) string {
	attr := d.attr()
	common := fmt.Sprintf("dpl=%d%s", privilege(attr), either(attr, attrPresent, "", " not present"))
	extent := fmt.Sprintf("base=%08X limit=%08X %s", d.base(), d.limit(), common)
	bits := either(attr, attrBig, "32", "16")
	switch {
	case attr&attrMemory != 0 && attr&attrCode != 0:
		return "code" + either(attr, attrLong, "64", bits) + " " + extent +
			either(attr, attrReadWrite, " readable", "") + either(attr, attrConforming, " conforming", "")
	case attr&attrMemory != 0:
		return "data" + bits + " " + extent + either(attr, attrReadWrite, " writable", "") + either(attr, attrConforming, " expand-down", "")
	}
	name := m.systemName(attr, map[uint64]string{
		1: "TSS16", 2: "LDT", 3: "busy TSS16", 4: "call gate16", 5: "task gate", 6: "interrupt gate16", 7: "trap gate16",
		9: "TSS32", 11: "busy TSS32", 12: "call gate32", 14: "interrupt gate32", 15: "trap gate32",
	})
	switch {
	case attr&typeGate == 0:
		return name + " " + extent
	case attr&typeBits == typeTaskGate:
		return fmt.Sprintf("%s to TSS %04X %s", name, d.selector(), common)
	}
	stack := d.low >> 32 & 7
	if m.long() && stack != 0 {
		common += fmt.Sprint(" ist=", stack)
	}
	return fmt.Sprintf("%s to %04X:%08X %s%s", name, d.selector(), d.offset(), common, m.note(m.codeBase(d.selector())+d.offset()))
}

func (m *Monitor) codeBase(selector uint64) uint64 {
	low, _ := m.load(m.CPU.GDTR.Base+selector&^7, 8)
	if m.long() {
		return 0
	}
	return descriptor{low: low}.base()
}

// table lists the entries that are not zero. label names one by its offset.
func (m *Monitor) table(name string, base, limit uint64, label func(offset uint64) string) string {
	const mostShown = 256 // far more than any kernel has; the rest is a limit that was never set
	var text strings.Builder
	fmt.Fprintf(&text, "%s at %08X, limit %04X\n", name, base, limit)
	for offset, shown := uint64(0), 0; offset+7 <= min(limit, 0xFFFF); offset += 8 {
		var d descriptor
		var mapped bool
		start := offset
		d.low, mapped = m.load(base+offset, 8)
		if !mapped {
			return text.String() + fmt.Sprintf("%s  the table is not mapped from %08X on\n", label(start), base+offset)
		}
		if start == 0 && name == "GDT" { // the processor never reads it
			continue
		}
		if m.long() && (name == "IDT" || d.low != 0 && d.attr()&attrMemory == 0) {
			offset += 8
			d.high, _ = m.load(base+offset, 8)
		}
		if d.low == 0 {
			continue
		}
		shown++
		if shown > mostShown {
			return text.String() + fmt.Sprintf("only the first %d entries are shown\n", mostShown)
		}
		fmt.Fprintf(&text, "%s  %s\n", label(start), m.describe(d))
	}
	return text.String()
}

func (m *Monitor) gdt(string) (string, error) {
	table := m.CPU.GDTR
	if table == (cpu.Table{Limit: 0xFFFF}) || table.Limit == 0 {
		return "", errors.New("the guest has loaded no GDT")
	}
	return m.table("GDT", table.Base, uint64(table.Limit), func(offset uint64) string { return fmt.Sprintf("%04X", offset) }), nil
}

func (m *Monitor) ldt(string) (string, error) {
	const local = 4
	table := m.CPU.LDTR
	if table.Selector == 0 {
		return "", errors.New("the guest has loaded no LDT")
	}
	return m.table("LDT", table.Base, uint64(table.Limit), func(offset uint64) string { return fmt.Sprintf("%04X", offset|local) }), nil
}

func (m *Monitor) idt(string) (string, error) {
	const vectors = 256
	table, entrySize := m.CPU.IDTR, uint64(m.digits())
	switch {
	case !m.CPU.Protected():
		return m.vectorTable(), nil
	case table.Limit == 0 || table == cpu.Table{Limit: 0x3FF} || table == cpu.Table{Limit: 0xFFFF}:
		return "", errors.New("the guest is in protected mode and has loaded no IDT")
	}
	limit := min(uint64(table.Limit), vectors*entrySize-1)
	return m.table("IDT", table.Base, limit, func(offset uint64) string { return fmt.Sprintf("%02X", offset/entrySize) }), nil
}

// vectorTable leaves out the vectors that are zero or lead to ROM.
func (m *Monitor) vectorTable() string {
	const entrySize, tableSize = 4, 1024
	table := m.CPU.IDTR
	text := fmt.Sprintf("real-mode vectors at %08X, apart from those that are zero or lead to ROM\n", table.Base)
	for offset := uint64(0); offset < min(uint64(table.Limit), tableSize); offset += entrySize {
		entry, _ := m.load(table.Base+offset, entrySize)
		segment, ip := entry>>16, entry&0xFFFF
		if entry != 0 && !m.CPU.Memory().IsROM(segment<<4+ip) {
			text += fmt.Sprintf("%02X  %04X:%04X%s\n", offset/entrySize, segment, ip, m.note(segment<<4+ip))
		}
	}
	return text
}

// field is a part of a TSS. One with no name is reserved.
type field struct {
	name string
	size uint64
}

func fields(size uint64, names string) (list []field) {
	for name := range strings.SplitSeq(names, " ") {
		list = append(list, field{strings.Trim(name, "-"), size})
	}
	return list
}

// taskLayout returns the lines in which a TSS is shown.
func (m *Monitor) taskLayout() [][]field {
	switch {
	case m.long():
		return [][]field{
			append(fields(4, "-"), fields(8, "rsp0 rsp1 rsp2 -")...), fields(8, "ist1 ist2 ist3 ist4"), fields(8, "ist5 ist6 ist7 -"), fields(2, "- iomap"),
		}
	case m.CPU.TR.Attr&typeWide == 0:
		return [][]field{fields(2, "link sp0 ss0 sp1 ss1 sp2 ss2"), fields(2, "ip flags ax cx dx bx sp bp si di"), fields(2, "es cs ss ds ldt")}
	}
	return [][]field{
		fields(4, "link esp0 ss0"), fields(4, "esp1 ss1 esp2 ss2"), fields(4, "cr3 eip eflags"), fields(4, "eax ecx edx ebx"),
		fields(4, "esp ebp esi edi"), fields(4, "es cs ss ds"), append(fields(4, "fs gs ldt"), fields(2, "trap iomap")...),
	}
}

func (m *Monitor) tss(string) (string, error) {
	task := m.CPU.TR
	if task.Selector == 0 {
		return "", errors.New("the guest has loaded no TSS")
	}
	text := fmt.Sprintf("TSS %04X at %08X, limit %04X\n", task.Selector, task.Base, task.Limit)
	addr := task.Base
	for _, line := range m.taskLayout() {
		var shown []string
		for _, f := range line {
			value, mapped := m.load(addr, f.size)
			if !mapped {
				return text + fmt.Sprintf("it is not mapped from %08X on\n", addr), nil
			}
			if f.name != "" {
				shown = append(shown, fmt.Sprintf("%s=%0*X", f.name, 2*f.size, value))
			}
			addr += f.size
		}
		text += strings.Join(shown, " ") + "\n"
	}
	return text, nil
}
