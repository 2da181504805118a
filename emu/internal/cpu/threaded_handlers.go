package cpu

import (
	"unsafe"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/mem"
)

// The functions here are templates. The size of each type argument is a constant: T gives the
// width, O the x86.Op and F the form. So the compiler makes of each instance a short function
// without the other cases. All that they call must be small enough to be inlined. The
// templates must not be, since nothing would then be inlined into the functions that they return.

// reaches reports whether an access to a segment ends within its window.
func (w *Window) reaches(offset uint64, size uint8, write bool) bool {
	if write {
		return offset+uint64(size) <= w.WriteEnd
	}
	return offset+uint64(size) <= w.ReadEnd
}

// allowsUnpaged reports whether some bytes of RAM lie in one granule that may be accessed directly.
func (c *CPU) allowsUnpaged(addr uint64, size uint8, write bool) bool {
	table := c.readable
	if write {
		table = c.writable
	}
	return *(*uint8)(unsafe.Add(table, addr>>mem.GranuleShift)) == mem.Plain && uint8(addr) <= -size
}

// isNearCode reports whether some bytes of RAM lie in one granule that may be written where it has no code.
func (c *CPU) isNearCode(addr uint64, size uint8) bool {
	return *(*uint8)(unsafe.Add(c.writable, addr>>mem.GranuleShift)) == mem.NearCode && addr%mem.GranuleSize+uint64(size) <= mem.GranuleSize
}

// codeMarks returns the place in the code map of an address in such a granule.
func (c *CPU) codeMarks(addr uint64) unsafe.Pointer {
	return unsafe.Add(c.codeMap, *(*uint32)(unsafe.Add(c.codeIndex, addr>>mem.GranuleShift*4))+uint32(addr))
}

// ownEntry is tlbEntry for the current level.
func (c *CPU) ownEntry(addr uint64) *TLBEntry {
	return &c.ownData[addr/mem.PageSize%TLBSize]
}

// matches reports whether some bytes lie in the page of the entry's tag.
func (e *TLBEntry) matches(addr uint64, size uint8, write bool) bool {
	if write {
		return addr-e.Write <= mem.PageSize-uint64(size)
	}
	return addr-e.Read <= mem.PageSize-uint64(size)
}

// written returns a register after a write of size bytes.
func written(register uint64, size uint8, value uint64) uint64 {
	switch size {
	case 1:
		return register&^0xFF | value&0xFF
	case 2:
		return register&^0xFFFF | value&0xFFFF
	case 4:
		return uint64(uint32(value))
	}
	return value
}

// operation is the template for the instructions that compute their first operand from the first two.
//
//go:noinline
func operation[T, O, F any]() threaded {
	return func(c *CPU, b *Block, o *op) (*CPU, *Block, *op) {
		size, kind, where := uint8(unsafe.Sizeof(*new(T))), x86.Op(unsafe.Sizeof(*new(O))), form(unsafe.Sizeof(*new(F)))
		top, writes := topOf(size), kind != x86.CMP && kind != x86.TEST && kind != x86.NOP
		dst := c.register(o.dst)
		x, y := *dst, *c.register(o.src)+uint64(o.imm)
		var p unsafe.Pointer
		if where == loadForm || where == storeForm {
			w, offset := c.windowOf(o), c.offsetOf(o)
			stores := where == storeForm && writes
			addr := w.Base + offset
			switch {
			case !w.reaches(offset, size, stores):
				return nil, b, o
			case addr < c.direct && c.allowsUnpaged(addr, size, stores):
				p = unsafe.Add(c.ram, addr)
			case addr < c.direct && stores && c.isNearCode(addr, size) && readHost(c.codeMarks(addr), size) == 0:
				p = unsafe.Add(c.ram, addr)
			case c.ownEntry(addr).matches(addr, size, stores):
				p = c.ownEntry(addr).host(addr)
			default:
				return nil, b, o
			}
			if where == loadForm {
				y = readHost(p, size)
			} else {
				x = readHost(p, size)
			}
		}
		var r uint64
		f := &c.lazyFlags
		if where == quietForm {
			f = new(lazyFlags) // which the compiler drops, with all that leads to it
		}
		switch kind {
		case x86.MOV:
			r = y
		case x86.ADD, x86.ADC:
			r = x + y + c.cf()*bit(kind == x86.ADC)
			f.setResult(r, carriesOfSum(x, y, r), top)
		case x86.SUB, x86.CMP, x86.SBB:
			r = x - y - c.cf()*bit(kind == x86.SBB)
			f.setResult(r, borrowsOfDifference(x, y, r), top)
		case x86.AND, x86.TEST:
			r = f.logicResult(x&y, top)
		case x86.OR:
			r = f.logicResult(x|y, top)
		case x86.XOR:
			r = f.logicResult(x^y, top)
		case x86.INC:
			r = x + 1
			f.setResultKeepingCF(r, x&^r, top)
		case x86.DEC:
			r = x - 1
			f.setResultKeepingCF(r, r&^x, top)
		case x86.NEG:
			r = -x
			f.setResult(r, borrowsOfDifference(0, x, r), top)
		case x86.NOT:
			r = ^x
		case x86.SHL:
			r = f.shiftLeft(x<<((o.imm-1)&63), top)
		case x86.SHR:
			r = f.shiftRight(x&maskOf(size)>>((o.imm-1)&63), top)
		case x86.SAR:
			r = f.shiftSigned(signExtend(x, top) >> ((o.imm - 1) & 63))
		case x86.ROL:
			r = x<<(o.imm&63) | x&maskOf(size)>>((8*int32(size)-o.imm)&63)
			f.setCFOF(r&1, r<<top>>63^r&1)
		case x86.SETCC:
			r = bit(c.satisfy(o.truth))
		case x86.CMOVCC:
			r = x ^ (x^y)&-bit(c.satisfy(o.truth))
		case x86.LEA:
			r = c.offsetOf(o)
		case x86.MOVZX:
			r, size = y&maskOf(size), 8
		case x86.MOVSX:
			r, size = uint64(signExtend(y, top))<<(o.top&63)>>(o.top&63), 8
		}
		if writes && where == storeForm {
			writeHost(p, size, r)
		} else if writes {
			*dst = written(x, size, r)
		}
		o = o.next()
		return o.run(c, b, o)
	}
}

func (f *lazyFlags) logicResult(result uint64, top uint8) uint64 {
	f.setLogic(result, top)
	return result
}

// shiftLeft, shiftRight and shiftSigned make the last one-bit step of a shift.
func (f *lazyFlags) shiftLeft(before uint64, top uint8) uint64 {
	f.result, f.carries = uint64(signExtend(before<<1, top)), before<<top&(carryTop|carryBelow)
	return before << 1
}

func (f *lazyFlags) shiftRight(before uint64, top uint8) uint64 {
	f.result, f.carries = before>>1, before<<63|(before^before<<top>>63)&1<<62
	return before >> 1
}

func (f *lazyFlags) shiftSigned(before int64) uint64 {
	f.result, f.carries = uint64(before>>1), uint64(-(before&1))&(carryTop|carryBelow)
	return uint64(before >> 1)
}

// pointerMove is the template for the instructions that move a value through a pointer, and advance that.
//
//go:noinline
func pointerMove[T, O any]() threaded {
	return func(c *CPU, b *Block, o *op) (*CPU, *Block, *op) {
		size, kind := uint8(unsafe.Sizeof(*new(T))), x86.Op(unsafe.Sizeof(*new(O)))
		writes := kind == x86.PUSH || kind == x86.STOS
		w, pointer, mask, stride := &c.windows[SS], &c.Regs[SP], c.stackMask, uint64(size)
		if kind == x86.LODS || kind == x86.STOS {
			w, pointer, mask = c.windowOf(o), c.register(o.base), o.addrMask
			stride -= 2 * stride * uint64(c.flags/FlagDF&1)
		}
		offset, after := *pointer&mask, *pointer+stride
		if kind == x86.PUSH {
			after = *pointer - stride
			offset = after & mask
		}
		var p unsafe.Pointer
		addr := w.Base + offset
		switch {
		case !w.reaches(offset, size, writes):
			return nil, b, o
		case addr < c.direct && c.allowsUnpaged(addr, size, writes):
			p = unsafe.Add(c.ram, addr)
		case c.ownEntry(addr).matches(addr, size, writes):
			p = c.ownEntry(addr).host(addr)
		default:
			return nil, b, o
		}
		if writes {
			writeHost(p, size, *c.register(o.dst)+uint64(o.imm))
		}
		*pointer = advanced(*pointer, after, mask)
		if !writes {
			dst := c.register(o.dst)
			*dst = written(*dst, size, readHost(p, size))
		}
		o = o.next()
		return o.run(c, b, o)
	}
}

// advanced returns a register after an instruction has given it a value at the width of a mask.
func advanced(register, value, mask uint64) uint64 {
	if mask == 0xFFFF {
		return register&^0xFFFF | value&0xFFFF
	}
	return value & mask
}
