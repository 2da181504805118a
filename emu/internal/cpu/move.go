package cpu

import (
	"encoding/binary"

	"example.com/bootlab/asm/x86"
)

func (c *CPU) mov(u *uop)   { c.setDst(u, c.getSrc(u)) }
func (c *CPU) movzx(u *uop) { u.put(c.getSrc(u) & maskOf(u.srcSize)) }
func (c *CPU) movsx(u *uop) { u.put(uint64(signExtend(c.getSrc(u), topOf(u.srcSize)))) }

func (c *CPU) lea(u *uop) {
	if u.src != nil {
		c.undefined(u)
	}
	u.put(u.offset())
}

func (c *CPU) cmovcc(u *uop) {
	value := c.getSrc(u)
	if !c.holds(u.in.Cond) {
		value = *u.dst
	}
	u.put(value)
}

func (c *CPU) xchg(u *uop) {
	a, b := c.getDst(u), c.getSrc(u)
	c.setBoth(u, b, a)
}

// setBoth writes both operands: memory first, while its address stands and
// since it may fault; of two registers, the first last.
func (c *CPU) setBoth(u *uop, dst, src uint64) {
	if u.dst == nil {
		c.setDst(u, dst)
		c.setSrc(u, src)
	} else {
		c.setSrc(u, src)
		c.setDst(u, dst)
	}
}

func (c *CPU) xadd(u *uop) {
	a, b := c.getDst(u), c.getSrc(u)
	c.setBoth(u, a+b, a)
	c.setResult(a+b, carriesOfSum(a, b, a+b), u.top)
}

func (c *CPU) cmpxchg(u *uop) {
	expected, found := c.Regs[AX]&u.mask, c.getDst(u)
	if found == expected {
		c.setDst(u, c.getSrc(u))
	} else {
		if u.dst == nil { // memory is written either way
			c.setDst(u, found)
		}
		c.setReg(AX, u.size, found)
	}
	c.compare(expected, found, u.top)
}

func (c *CPU) cmpxchg8b(u *uop) {
	if u.in.Args[0].Size != 8 {
		c.undefined(u)
	}
	found := c.getDst(u)
	equal := found == c.Regs[DX]<<32|c.reg(AX, 4)
	if equal {
		c.setDst(u, c.Regs[CX]<<32|c.reg(BX, 4))
	} else {
		c.setDst(u, found)
		c.setPair(4, found>>32, found)
	}
	c.setZF(equal)
}

func (c *CPU) cmpxchg16b(u *uop) {
	if u.base == nil {
		c.undefined(u)
	}
	var operand [16]byte
	at := u.offset()
	if (u.window.Base+at)%uint64(len(operand)) != 0 {
		c.raise(VectorGP, 0, "the operand of cmpxchg16b must be aligned to 16 bytes")
	}
	c.checkWritable(u.window, at, uint64(len(operand)))
	c.loadBytes(u.window, at, operand[:])
	low, high := binary.LittleEndian.Uint64(operand[:]), binary.LittleEndian.Uint64(operand[8:])
	equal := low == c.Regs[AX] && high == c.Regs[DX]
	if equal {
		binary.LittleEndian.PutUint64(operand[:], c.Regs[BX])
		binary.LittleEndian.PutUint64(operand[8:], c.Regs[CX])
	}
	c.storeBytes(u.window, at, operand[:])
	c.Regs[AX], c.Regs[DX] = low, high
	c.setZF(equal)
}

func (c *CPU) xlat(u *uop) {
	c.setReg(AX, 1, c.load(u.window, (c.Regs[BX]+c.reg(AX, 1))&u.addrMask, 1))
}

func (c *CPU) movFromSegment(u *uop) { c.setDst(u, uint64(c.Segs[u.in.Args[1].Reg.Num()].Selector)) }

func (c *CPU) movToSegment(u *uop) {
	var selector uint64
	if u.src == nil {
		selector = c.load(u.window, u.offset(), 2)
	} else {
		selector = *u.src
	}
	c.moveSegment(u.in.Args[0].Reg.Num(), uint16(selector))
}

// moveSegment is a load by MOV or POP. After SS, nothing may come between it and the load of SP.
func (c *CPU) moveSegment(index int, selector uint16) {
	c.loadSegment(index, selector)
	if index == SS {
		c.shadow, c.loadedSS = c.Steps+1, true
	}
}

// farPointer reads an offset of size bytes and the selector after it.
func (c *CPU) farPointer(u *uop, size uint8) (selector uint16, offset uint64) {
	if u.base == nil {
		c.undefined(u)
	}
	at := u.offset()
	offset = c.load(u.window, at, size)
	return uint16(c.load(u.window, (at+uint64(size))&u.addrMask, 2)), offset
}

// loadFarPointer is LDS, LES, LSS, LFS and LGS.
func (c *CPU) loadFarPointer(u *uop) {
	selector, offset := c.farPointer(u, u.size)
	index := DS
	switch u.in.Op {
	case x86.LES:
		index = ES
	case x86.LSS:
		index = SS
	case x86.LFS:
		index = FS
	case x86.LGS:
		index = GS
	default:
	}
	c.loadSegment(index, selector)
	u.put(offset)
}
