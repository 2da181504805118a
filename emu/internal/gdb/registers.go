package gdb

import (
	"encoding/binary"
	"fmt"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/softfloat"
)

// value holds a register of up to 128 bits, the low half first.
type value [2]uint64

// register is one of those that gdb is told of.
type register struct {
	name    string
	bits    int
	kind    string // its type in the target description
	feature string
	get     func(c *cpu.CPU) value
	// set reports whether the register can have the value. It is nil if the register is only for reading.
	set func(c *cpu.CPU, v value) bool
}

func (r *register) read(c *cpu.CPU) []byte {
	v := r.get(c)
	return binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(nil, v[0]), v[1])[:r.bits/8]
}

func (r *register) write(c *cpu.CPU, data []byte) bool {
	var whole [16]byte
	copy(whole[:], data)
	return r.set != nil && r.set(c, value{binary.LittleEndian.Uint64(whole[:]), binary.LittleEndian.Uint64(whole[8:])})
}

// The features by which gdb knows the registers of an x86.
const (
	coreFeature     = "org.gnu.gdb.i386.core"
	sseFeature      = "org.gnu.gdb.i386.sse"
	segmentsFeature = "org.gnu.gdb.i386.segments"
	linuxFeature    = "org.gnu.gdb.i386.linux"
	systemFeature   = "bootlab.system"
)

// layout is the registers as one connection knows them. It changes only when gdb reads the description again.
type layout struct {
	bits      int // of the code that gdb expects: 16, 32 or 64
	linux     bool
	registers []register
}

func codeBits(c *cpu.CPU) int { return max(int(c.Mode()), 16) }

func newLayout(bits int, linux bool) *layout {
	l := &layout{bits: bits, linux: linux}
	l.addGeneral()
	l.addFloat()
	l.addVectors()
	if bits == 64 {
		for index, name := range [...]string{cpu.FS: "fs_base", cpu.GS: "gs_base"} {
			if name != "" {
				l.add(segmentsFeature, name, 64, "int", func(c *cpu.CPU) uint64 { return c.Segs[index].Base },
					func(c *cpu.CPU, v uint64) bool { c.SetSegmentBase(index, v); return true })
			}
		}
	}
	if linux { // gdb sets it to -1 when it moves the program counter
		l.add(linuxFeature, "orig_rax", 64, "int", func(*cpu.CPU) uint64 { return 1<<64 - 1 }, nil)
	} else {
		l.addSystem()
	}
	return l
}

func (l *layout) width() int { return max(l.bits, 32) }

// add appends a register of up to 64 bits.
func (l *layout) add(feature, name string, bits int, kind string, get func(*cpu.CPU) uint64, set func(*cpu.CPU, uint64) bool) {
	r := register{name: name, bits: bits, kind: kind, feature: feature, get: func(c *cpu.CPU) value { return value{get(c)} }}
	if set != nil {
		r.set = func(c *cpu.CPU, v value) bool { return set(c, v[0]) }
	}
	l.registers = append(l.registers, r)
}

// addField appends a register that is a field of the CPU's.
func addField[T uint16 | uint32 | uint64](l *layout, feature, name string, bits int, kind string, field func(*cpu.CPU) *T) {
	mask := uint64(1<<64-1) >> (64 - bits)
	l.add(feature, name, bits, kind, func(c *cpu.CPU) uint64 { return uint64(*field(c)) },
		func(c *cpu.CPU, v uint64) bool { *field(c) = *field(c)&^T(mask) | T(v); return true })
}

func (l *layout) addGeneral() {
	order, class, pc := []int{cpu.AX, cpu.CX, cpu.DX, cpu.BX, cpu.SP, cpu.BP, cpu.SI, cpu.DI}, x86.Dword, "eip"
	if l.bits == 64 {
		order, class, pc = []int{cpu.AX, cpu.BX, cpu.CX, cpu.DX, cpu.SI, cpu.DI, cpu.BP, cpu.SP, 8, 9, 10, 11, 12, 13, 14, 15}, x86.Qword, "rip"
	}
	for _, index := range order {
		name, kind := class.Reg(index).String(), fmt.Sprint("int", l.width())
		if index == cpu.SP {
			l.add(coreFeature, name, l.width(), "data_ptr", stackPointer, setStackPointer)
			continue
		}
		if index == cpu.BP {
			kind = "data_ptr"
		}
		addField(l, coreFeature, name, l.width(), kind, func(c *cpu.CPU) *uint64 { return &c.Regs[index] })
	}
	l.add(coreFeature, pc, l.width(), "code_ptr", (*cpu.CPU).PC, setProgramCounter)
	l.add(coreFeature, "eflags", 32, "i386_eflags", func(c *cpu.CPU) uint64 { return uint64(c.Flags()) }, l.setFlags)
	for _, index := range [...]int{cpu.CS, cpu.SS, cpu.DS, cpu.ES, cpu.FS, cpu.GS} {
		var set func(*cpu.CPU, uint64) bool
		if !l.linux {
			set = func(c *cpu.CPU, v uint64) bool { return v < 1<<16 && c.LoadSegment(index, uint16(v)) }
		}
		l.add(coreFeature, x86.Segment.Reg(index).String(), 32, "int32", func(c *cpu.CPU) uint64 { return uint64(c.Segs[index].Selector) }, set)
	}
}

// useOffsets gives the program counter and the stack pointer without their segments' bases, as QEMU does.
// Scripts that were written for it add those themselves.
func (l *layout) useOffsets() {
	mask := uint64(1<<64-1) >> (64 - l.width())
	for i := range l.registers {
		r := &l.registers[i]
		switch r.name {
		case "eip", "rip":
			r.get = func(c *cpu.CPU) value { return value{c.IP} }
			r.set = func(c *cpu.CPU, v value) bool { return setOffset(c, v[0]) }
		case "esp", "rsp":
			r.get = func(c *cpu.CPU) value { return value{c.Regs[cpu.SP]} }
			r.set = func(c *cpu.CPU, v value) bool {
				c.Regs[cpu.SP] = c.Regs[cpu.SP]&^mask | v[0]
				return true
			}
		}
	}
}

// setOffset sets the program counter within CS.
func setOffset(c *cpu.CPU, offset uint64) bool {
	if c.Mode() != x86.Mode64 {
		offset += c.Segs[cpu.CS].Base
	}
	return setProgramCounter(c, offset)
}

// setFlags leaves alone the flags that would change the mode.
func (l *layout) setFlags(c *cpu.CPU, v uint64) bool {
	const privilege = 3 << 12
	fixed := uint32(cpu.FlagVM)
	if l.linux {
		fixed |= cpu.FlagIF | privilege
	}
	c.SetFlags(c.Flags()&fixed | uint32(v)&^fixed)
	return true
}

// offsetFor turns a linear address into an offset. In real mode, a segment that
// does not reach the address is replaced by one that does.
func offsetFor(c *cpu.CPU, segment int, addr, mask uint64) (offset uint64, ok bool) {
	const lastSegment, realModeEnd = 0xFFFF, 0x10FFF0
	if c.Mode() == x86.Mode64 {
		return addr, true
	}
	if uint64(uint32(addr-c.Segs[segment].Base)) > mask && !c.Protected() && addr < realModeEnd {
		c.LoadSegment(segment, uint16(min(addr>>16<<12, lastSegment)))
	}
	offset = uint64(uint32(addr - c.Segs[segment].Base))
	return offset, offset <= mask
}

func setProgramCounter(c *cpu.CPU, addr uint64) bool {
	offset, ok := offsetFor(c, cpu.CS, addr, 1<<codeBits(c)-1)
	if ok {
		c.IP, c.Halted = offset, false
	}
	return ok
}

func setStackPointer(c *cpu.CPU, addr uint64) bool {
	_, mask := stackWindow(c)
	offset, ok := offsetFor(c, cpu.SS, addr, mask)
	if ok {
		c.Regs[cpu.SP] = c.Regs[cpu.SP]&^mask | offset
	}
	return ok
}

func (l *layout) addFloat() {
	for i := range 8 {
		l.registers = append(l.registers, register{
			name: fmt.Sprint("st", i), bits: 80, kind: "i387_ext", feature: coreFeature,
			get: func(c *cpu.CPU) value { return value{c.FPU.ST(i).Significand, uint64(c.FPU.ST(i).SignExp)} },
			set: func(c *cpu.CPU, v value) bool {
				*c.FPU.ST(i) = softfloat.Float80{Significand: v[0], SignExp: uint16(v[1])}
				return true
			},
		})
	}
	addField(l, coreFeature, "fctrl", 32, "int", func(c *cpu.CPU) *uint16 { return &c.FPU.Control })
	addField(l, coreFeature, "fstat", 32, "int", func(c *cpu.CPU) *uint16 { return &c.FPU.Status })
	l.add(coreFeature, "ftag", 32, "int", func(c *cpu.CPU) uint64 { return uint64(c.FPU.TagWord()) },
		func(c *cpu.CPU, v uint64) bool { c.FPU.SetTagWord(uint16(v)); return true })
	addField(l, coreFeature, "fiseg", 32, "int", func(c *cpu.CPU) *uint16 { return &c.FPU.CS })
	addField(l, coreFeature, "fioff", 32, "int", func(c *cpu.CPU) *uint64 { return &c.FPU.IP })
	addField(l, coreFeature, "foseg", 32, "int", func(c *cpu.CPU) *uint16 { return &c.FPU.DS })
	addField(l, coreFeature, "fooff", 32, "int", func(c *cpu.CPU) *uint64 { return &c.FPU.Operand })
	addField(l, coreFeature, "fop", 32, "int", func(c *cpu.CPU) *uint16 { return &c.FPU.Opcode })
}

func (l *layout) addVectors() {
	for i := range l.width() / 4 {
		l.registers = append(l.registers, register{
			name: fmt.Sprint("xmm", i), bits: 128, kind: "vec128", feature: sseFeature,
			get: func(c *cpu.CPU) value { return c.XMM[i] },
			set: func(c *cpu.CPU, v value) bool { c.XMM[i] = v; return true },
		})
	}
	l.add(sseFeature, "mxcsr", 32, "i386_mxcsr", func(c *cpu.CPU) uint64 { return uint64(c.MXCSR) },
		func(c *cpu.CPU, v uint64) bool { c.MXCSR = uint32(uint16(v)); return true })
}

func (l *layout) addSystem() {
	kind := fmt.Sprint("uint", l.width())
	l.add(systemFeature, "ip", l.width(), kind, func(c *cpu.CPU) uint64 { return c.IP }, setOffset)
	l.add(systemFeature, "cr0", l.width(), kind, func(c *cpu.CPU) uint64 { return c.CR0 }, nil)
	l.add(systemFeature, "cr2", l.width(), kind, func(c *cpu.CPU) uint64 { return c.CR2 }, nil)
	l.add(systemFeature, "cr3", l.width(), kind, func(c *cpu.CPU) uint64 { return c.CR3 }, nil)
	l.add(systemFeature, "cr4", l.width(), kind, func(c *cpu.CPU) uint64 { return c.CR4 }, nil)
	l.add(systemFeature, "efer", l.width(), kind, func(c *cpu.CPU) uint64 { return c.EFER }, nil)
}
