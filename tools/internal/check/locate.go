package check

import (
	"bytes"
	"cmp"
	"slices"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu"
)

// maxLocated is how many steps are searched for the instruction to blame.
const maxLocated = 5_000_000

// side is one of two machines that are stepped together.
type side struct {
	pc            *emu.PC
	seen          behaviour
	step          emu.Step
	before, after emu.Registers
	calls         int // before the step
	ended         bool
}

func (c *checker) advance(s *side) {
	s.before, s.calls = s.after, len(s.seen.calls)
	step, stop, err := s.pc.Step(c.ctx)
	c.fail(err)
	s.step = step
	s.after = s.pc.Registers()
	s.ended = err != nil || stop.Reason != emu.Paused
}

// pair is the baseline machine and another.
type pair struct {
	baseline, other side
	in              x86.Inst     // of the last step
	varied          registerBits // at entry
}

// withPair starts the baseline machine beside another, and closes them after use.
func (c *checker) withPair(m *variant, use func(*pair)) {
	c.slots <- struct{}{}
	defer func() { <-c.slots }()
	var p pair
	for s, m := range map[*side]*variant{&p.baseline: {}, &p.other: m} {
		var err error
		if s.pc, err = c.start(m, &s.seen, emu.PCOptions{}); err != nil {
			c.fail(err)
			return
		}
		defer s.pc.Close()
		s.after = s.pc.Registers()
	}
	p.varied = p.differences()
	use(&p)
}

func (p *pair) differences() registerBits {
	return bitsOf(&p.baseline.after).xor(bitsOf(&p.other.after))
}

// runPair runs both at full speed to a count of instructions, and reports whether both got there.
func (c *checker) runPair(p *pair, steps uint64) bool {
	for _, s := range [...]*side{&p.baseline, &p.other} {
		stop, err := s.pc.Run(c.ctx, emu.Until{Steps: steps})
		c.fail(err)
		s.after, s.ended = s.pc.Registers(), err != nil || stop.Reason != emu.Paused
	}
	return !p.baseline.ended && !p.other.ended
}

// stepPair steps both, from one count of instructions and for up to so many
// steps, until accept is true for a step. It returns the last instruction that ran.
func (c *checker) stepPair(m *variant, from, steps uint64, accept func(*pair) bool) (place Place, found bool) {
	place.Address = bootAddress
	c.withPair(m, func(p *pair) {
		if from > 0 && !c.runPair(p, from) {
			return
		}
		var last emu.Step
		var ip uint64
		for range min(c.baseline.stop.Steps+1, steps) {
			c.advance(&p.baseline)
			c.advance(&p.other)
			p.in, _ = x86.Decode(p.baseline.step.Code, p.baseline.step.Mode)
			if len(p.baseline.step.Code) > 0 {
				last, ip = p.baseline.step, p.baseline.before.IP
			}
			found = accept(p)
			if found {
				place = placeOf(last.Addr, ip, last.Code, last.Mode, c.Program.Debug)
			}
			if found || p.baseline.ended || p.other.ended {
				return
			}
		}
	})
	return place, found
}

// search finds the first step for which accept is true. Steps are slow, so after the first few it
// looks only before the moment at which the registers or output are seen to part, unless that fails.
func (c *checker) search(m *variant, accept func(*pair) bool) Place {
	const window, stride = 2048, 64
	place, found := c.stepPair(m, 0, window, accept)
	if found {
		return place
	}
	at := uint64(window)
	c.withPair(m, func(p *pair) {
		c.runPair(p, at)
		for known := p.differences(); at < c.baseline.stop.Steps; {
			at += stride
			if !c.runPair(p, at) || p.baseline.after.PC != p.other.after.PC || p.outputDiffers() || !p.differences().within(known) {
				return
			}
		}
	})
	place, found = c.stepPair(m, at-window, window+stride, accept)
	if !found {
		place, _ = c.stepPair(m, 0, maxLocated, accept)
	}
	return place
}

// locate finds the first instruction that depends on what a machine has changed.
func (c *checker) locate(m *variant) Place { return c.search(m, (*pair).depends) }

// converges reports whether a guest soon sets all the registers that a machine has changed, without
// having used them. That saves a long run.
func (c *checker) converges(m *variant) (same bool) {
	const longRun, soon = 20_000, 200
	if m.registers == nil || c.baseline.stop.Steps < longRun {
		return false
	}
	c.stepPair(m, 0, soon, func(p *pair) bool {
		// What has been pushed may still differ, or lie in the guest's way.
		used := p.depends() || p.usesStack()
		same = !used && p.baseline.after == p.other.after
		return used || same
	})
	return same
}

// depends reports whether the last step has made use of a difference between the machines. To
// save a value on the stack and restore it is no use, and neither is to leave it in a register.
func (p *pair) depends() bool {
	a, b := &p.baseline, &p.other
	return !bytes.Equal(a.step.Code, b.step.Code) || a.after.PC != b.after.PC || a.ended != b.ended ||
		p.accessesDiffer() || p.registersSpread() || a.step.BIOS && p.serviceDiffers()
}

// usesStack reports whether the step pushes or pops.
func (p *pair) usesStack() bool {
	switch p.in.Op {
	case x86.PUSH, x86.POP, x86.PUSHA, x86.POPA, x86.PUSHF, x86.POPF, x86.CALL, x86.CALLF, x86.RET, x86.RETF,
		x86.INT, x86.INT3, x86.INTO, x86.IRET:
		return true
	default:
		return p.baseline.step.Interrupt || p.baseline.step.BIOS
	}
}

func (p *pair) accessesDiffer() bool {
	return !slices.EqualFunc(p.baseline.step.Accesses, p.other.step.Accesses, func(a, b emu.Access) bool {
		return a.Segment == x86.SS && p.usesStack() || a.Addr == b.Addr && bytes.Equal(a.After, b.After)
	})
}

// registerBits holds the registers that an instruction may give a value to, CS and IP aside.
type registerBits [14]uint64

const (
	indexSP    = 7
	indexFlags = 13
)

func bitsOf(r *emu.Registers) registerBits {
	return registerBits{
		r.AX, r.BX, r.CX, r.DX, r.SI, r.DI, r.BP, r.SP,
		uint64(r.DS), uint64(r.ES), uint64(r.SS), uint64(r.FS), uint64(r.GS), r.Flags,
	}
}

func (r registerBits) xor(other registerBits) registerBits {
	for i := range r {
		r[i] ^= other[i]
	}
	return r
}

func (r registerBits) within(other registerBits) bool {
	for i := range r {
		if r[i]&^other[i] != 0 {
			return false
		}
	}
	return true
}

// wholeBytes widens a set of bits to the bytes that hold them.
func wholeBytes(bits uint64) (mask uint64) {
	for one := uint64(0xFF); one != 0; one <<= 8 {
		if bits&one != 0 {
			mask |= one
		}
	}
	return mask
}

// registersSpread reports whether the step has given a register a value that differs between the machines.
func (p *pair) registersSpread() bool {
	a, b := bitsOf(&p.baseline.after), bitsOf(&p.other.after)
	differs := a.xor(b)
	changedA := a.xor(bitsOf(&p.baseline.before))
	changedB := b.xor(bitsOf(&p.other.before))
	for i := range differs {
		changed, varied := changedA[i]|changedB[i], p.varied[i]
		if i != indexFlags {
			changed, varied = wholeBytes(changed), wholeBytes(varied)
		}
		if p.usesStack() {
			changed &^= varied
		}
		if differs[i]&changed != 0 && (i != indexSP || varied == 0 && !p.usesStack()) {
			return true
		}
	}
	return false
}

// outputDiffers compares the length and the last byte of each channel.
func (p *pair) outputDiffers() bool {
	for i := range p.baseline.seen.output {
		a, b := p.baseline.seen.output[i].text, p.other.seen.output[i].text
		if len(a) != len(b) || len(a) > 0 && a[len(a)-1] != b[len(b)-1] {
			return true
		}
	}
	return false
}

// serviceDiffers looks at what the BIOS has done beside setting registers.
func (p *pair) serviceDiffers() bool {
	const memoryMap = 0xE820
	a, b := &p.baseline, &p.other
	r, s := &a.before, &b.before
	switch {
	case p.outputDiffers():
		return true
	case a.step.Vector == 0x15 && uint16(r.AX) == memoryMap:
		return r.ES != s.ES || uint16(r.DI) != uint16(s.DI)
	case a.step.Vector == 0x10 && (uint16(r.AX^s.AX|r.BX^s.BX|r.CX^s.CX|r.DX^s.DX|r.BP^s.BP) != 0 || r.ES != s.ES):
		text, picture := captureScreen(a.pc)
		otherText, otherPicture := captureScreen(b.pc)
		return picture != otherPicture || !sameText(text, otherText) || text.Cursor != otherText.Cursor
	}
	return !slices.Equal(a.seen.calls[a.calls:], b.seen.calls[b.calls:])
}

// locateStack blames a use of SS or SP as a value or for an operand. If the stack has
// only got in the way of something else, it blames the first push, call or interrupt.
func (c *checker) locateStack(m *variant) Place {
	direct := false
	place := c.search(m, func(p *pair) bool {
		if !p.depends() {
			return false
		}
		for i, a := range p.in.Args {
			const numberSP = 4
			named := a.Reg == x86.SS || a.Reg == x86.Word.Reg(numberSP) || a.Reg == x86.Dword.Reg(numberSP)
			direct = direct || a.Seg == x86.SS || named && (i > 0 || p.in.Op == x86.CMP)
		}
		return true
	})
	if direct {
		return place
	}
	first, found := c.stepPair(m, 0, maxLocated, func(p *pair) bool { return p.usesStack() && len(p.baseline.step.Code) > 0 })
	if !found {
		return place
	}
	return first
}

// locateHighAccess finds the first use of an odd megabyte.
func (c *checker) locateHighAccess(m *variant) Place {
	const line20 = 1 << 20
	place, _ := c.stepPair(m, 0, maxLocated, func(p *pair) bool {
		return p.baseline.after.PC&line20 != 0 || p.depends() ||
			slices.ContainsFunc(p.baseline.step.Accesses, func(a emu.Access) bool { return (a.Addr+uint64(a.Size)-1)&line20 != 0 })
	})
	return place
}

// locateCall returns the instruction that made a call of the BIOS, which is the last that ran before its return.
func (c *checker) locateCall(m *variant, index int) Place {
	c.slots <- struct{}{}
	defer func() { <-c.slots }()
	var pc *emu.PC
	var seen behaviour
	var code [15]byte
	var mode x86.Mode
	var at uint64
	options := emu.PCOptions{}
	options.OnInstruction = func(addr uint64) {
		if len(seen.calls) <= index {
			at = addr
			code, mode = pc.Instruction()
		}
	}
	pc, err := c.start(m, &seen, options)
	if err == nil {
		defer pc.Close()
		until := c.until
		until.When = func() bool { return len(seen.calls) > index }
		_, err = pc.Run(c.ctx, until)
	}
	c.fail(err)
	return placeOf(cmp.Or(at, bootAddress), at, code[:], mode, c.Program.Debug)
}
