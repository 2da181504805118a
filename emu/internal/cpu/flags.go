package cpu

import (
	"math/bits"

	"example.com/bootlab/asm/x86"
)

// Bits of EFLAGS.
const (
	FlagCF   = 1 << 0
	FlagPF   = 1 << 2
	FlagAF   = 1 << 4
	FlagZF   = 1 << 6
	FlagSF   = 1 << 7
	FlagTF   = 1 << 8
	FlagIF   = 1 << 9
	FlagDF   = 1 << 10
	FlagOF   = 1 << 11
	FlagIOPL = 3 << 12
	FlagNT   = 1 << 14
	FlagRF   = 1 << 16
	FlagVM   = 1 << 17
	FlagAC   = 1 << 18
	FlagID   = 1 << 21

	// ArithmeticFlags are the six that results set.
	ArithmeticFlags = FlagCF | FlagPF | FlagAF | FlagZF | FlagSF | FlagOF

	flagsReserved  = 1 << 1
	flagsSetIn8086 = 0xF000
	flagsOf8086    = ArithmeticFlags | FlagTF | FlagIF | FlagDF
	flagsOfModern  = flagsOf8086 | FlagIOPL | FlagNT | FlagRF | FlagVM | FlagAC | FlagID
)

// lazyFlags holds the arithmetic flags as what the last operation left, so
// that only those that are read get computed.
type lazyFlags struct {
	// result is sign-extended, and gives ZF, SF and PF.
	result uint64
	// carries has the carry out of the top bit, out of the bit below it and out
	// of bit 3, and two bits that invert SF and PF when no result would give them. The other bits mean nothing.
	carries uint64
}

const (
	carryTop     = 1 << 63
	carryBelow   = 1 << 62
	carryNibble  = 1 << 3
	invertSign   = 1 << 0
	invertParity = 1 << 1
)

func carriesOfSum(a, b, sum uint64) uint64 { return b ^ (a^b)&(a^sum) }

func borrowsOfDifference(a, b, difference uint64) uint64 { return difference ^ (a^b)&(b^difference) }

// setResult sets all six flags, given the carry out of each bit of a result.
func (f *lazyFlags) setResult(result, carries uint64, top uint8) {
	f.result = uint64(signExtend(result, top))
	carries &= (carryTop|carryBelow)>>(top&63) | carryNibble
	f.carries = carries<<(top&63) | carries
}

// setResultKeepingCF is setResult for INC and DEC.
func (f *lazyFlags) setResultKeepingCF(result, carries uint64, top uint8) {
	old := f.carries
	f.setResult(result, carries, top)
	f.carries ^= uint64(int64(old^f.carries)>>63) & (carryTop | carryBelow)
}

// setLogic sets ZF, SF and PF from a result and clears the others.
func (f *lazyFlags) setLogic(result uint64, top uint8) {
	f.result, f.carries = uint64(signExtend(result, top)), 0
}

// setCFOF sets CF and OF, each given as 0 or 1.
func (f *lazyFlags) setCFOF(cf, of uint64) {
	f.carries = f.carries&^(carryTop|carryBelow) | cf<<63 | (cf^of)<<62
}

func (f *lazyFlags) setCF(cf uint64) { f.setCFOF(cf, f.of()) }

func (f *lazyFlags) setZF(zero bool) {
	f.setArithmeticFlags(f.arithmeticFlags()&^FlagZF | uint32(bit(zero))*FlagZF)
}

func (f *lazyFlags) cf() uint64 { return f.carries >> 63 }
func (f *lazyFlags) of() uint64 { return (f.carries ^ f.carries<<1) >> 63 }
func (f *lazyFlags) af() uint64 { return f.carries >> 3 & 1 }
func (f *lazyFlags) sf() uint64 { return (f.result>>63 ^ f.carries) & 1 }
func (f *lazyFlags) zf() uint64 { return bit(f.result == 0) }
func (f *lazyFlags) pf() uint64 {
	return (uint64(bits.OnesCount8(uint8(f.result))) ^ f.carries>>1 ^ 1) & 1
}

func bit(set bool) uint64 {
	if set {
		return 1
	}
	return 0
}

func (f *lazyFlags) arithmeticFlags() uint32 {
	return uint32(f.cf()*FlagCF | f.pf()*FlagPF | f.af()*FlagAF | f.zf()*FlagZF | f.sf()*FlagSF | f.of()*FlagOF)
}

// setArithmeticFlags sets the six flags from their bits in flags.
func (f *lazyFlags) setArithmeticFlags(flags uint32) {
	set, unset := uint64(flags), uint64(^flags)
	cf, of := set&FlagCF, set/FlagOF&1
	f.result = unset & FlagZF << 2 // which has even parity in its low byte
	f.carries = cf<<63 | (cf^of)<<62 | set&FlagAF/FlagAF*carryNibble | set&FlagSF/FlagSF*invertSign | unset&FlagPF/FlagPF*invertParity
}

// holds evaluates a condition.
func (f *lazyFlags) holds(cond x86.Cond) bool {
	var value uint64
	switch cond &^ 1 {
	case x86.CondO:
		value = f.of()
	case x86.CondB:
		value = f.cf()
	case x86.CondE:
		value = f.zf()
	case x86.CondBE:
		value = f.cf() | f.zf()
	case x86.CondS:
		value = f.sf()
	case x86.CondP:
		value = f.pf()
	case x86.CondL:
		value = f.sf() ^ f.of()
	default:
		value = f.sf() ^ f.of() | f.zf()
	}
	return value != uint64(cond&1)
}

// Flags returns EFLAGS.
func (c *CPU) Flags() uint32 { return c.flags&^ArithmeticFlags | c.arithmeticFlags() }

// SetFlags sets EFLAGS, as far as the model has its bits.
func (c *CPU) SetFlags(flags uint32) {
	c.changeFlags(flags, flagsOfModern)
	c.refresh()
}

// changeFlags sets the flags in mask. If VM is among them, refresh must follow.
func (c *CPU) changeFlags(flags, mask uint32) {
	flags = c.Flags()&^mask | flags&mask&flagsOfModern | flagsReserved
	if c.model == I8086 {
		flags = flags&flagsOf8086 | flagsSetIn8086 | flagsReserved
	}
	c.flags = flags
	c.setArithmeticFlags(flags)
	c.noticeEvents()
}

// poppableFlags gives the flags that POPF or IRET of this size may change at the current level.
func (c *CPU) poppableFlags(size uint8) uint32 {
	mask := uint32(flagsOfModern &^ (FlagVM | FlagRF))
	if c.CPL > 0 {
		mask &^= FlagIOPL
	}
	if c.CPL > c.iopl() {
		mask &^= FlagIF
	}
	return mask & uint32(maskOf(size))
}

func (c *CPU) clc(*uop) { c.setCF(0) }
func (c *CPU) stc(*uop) { c.setCF(1) }
func (c *CPU) cmc(*uop) { c.setCF(c.cf() ^ 1) }
func (c *CPU) cld(*uop) { c.flags &^= FlagDF }
func (c *CPU) std(*uop) { c.flags |= FlagDF }

func (c *CPU) cli(*uop) {
	c.requireIOPL("cli")
	c.flags &^= FlagIF
}

func (c *CPU) sti(*uop) {
	c.requireIOPL("sti")
	if c.flags&FlagIF == 0 {
		c.flags |= FlagIF
		c.shadow = c.Steps + 1
		c.noticeEvents()
	}
}

func (c *CPU) lahf(*uop) { c.SetReg8(AH, uint8(c.Flags())) }

func (c *CPU) sahf(*uop) { c.setArithmeticFlags(uint32(c.of())*FlagOF | uint32(c.Reg8(AH))) }

func (c *CPU) salc(*uop) { c.SetReg8(AL, uint8(-c.cf())) }

func (c *CPU) pushf(u *uop) {
	if c.virtual8086() {
		c.requireIOPL("pushf")
	}
	c.push(u.in.Size, uint64(c.Flags()&^(FlagVM|FlagRF)))
}

func (c *CPU) popf(u *uop) {
	if c.virtual8086() {
		c.requireIOPL("popf")
	}
	c.changeFlags(uint32(c.pop(u.in.Size)), c.poppableFlags(u.in.Size))
}

func (c *CPU) requireIOPL(name string) {
	if c.CPL > c.iopl() {
		c.raise(VectorGP, 0, "%s is not allowed at privilege level %d while IOPL is %d", name, c.CPL, c.iopl())
	}
}
