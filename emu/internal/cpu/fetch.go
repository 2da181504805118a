package cpu

import (
	"bytes"
	"errors"
	"fmt"
	"math"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/mem"
)

const (
	// MaxBlockLength is the most instructions in a block.
	MaxBlockLength = 48
	maxInstLength  = 15
	// max8086Length allows for a long run of prefixes, on which the chip sets no limit.
	max8086Length = 255
)

// serviceCall is an invalid opcode which in ROM asks for the service named by the next byte.
var serviceCall = []byte{0xFE, 0x38}

// unpagedCode returns the place in RAM of the code at a linear address.
func (c *CPU) unpagedCode(pc uint64) (offset uint64, inRAM bool) {
	if c.space != nil {
		return c.space.Physical(pc, mem.Execute)
	}
	return c.memory.Resolve(pc)
}

// codeBytes returns the RAM from offset on that a block at ip may be decoded from.
func (c *CPU) codeBytes(b *Block, offset uint64) []byte {
	const most = 2 * mem.GranuleSize
	size := uint64(most)
	toPageEnd := mem.PageSize - offset%mem.PageSize
	if toPageEnd < size {
		if b.Guard.Key != 0 {
			size = toPageEnd
		} else if next, ok := c.unpagedCode(c.linearCode(b.IP + toPageEnd)); !ok || next != offset+toPageEnd {
			size = toPageEnd
		}
	}
	last := c.lastIP(b.IP)
	if last-b.IP < size {
		size = last - b.IP + 1
	} else if b.IP > last {
		size = 0
	}
	return c.memory.View(offset, size)
}

// lastIP returns the last offset in CS that code running on from ip reaches without wrapping or faulting.
func (c *CPU) lastIP(ip uint64) uint64 {
	if c.long() {
		return c.ipMask(ip)
	}
	return min(c.ipMask(ip), uint64(c.codeLimit()))
}

func (c *CPU) ipMask(ip uint64) uint64 {
	mode := c.context.Mode()
	switch {
	case mode == x86.Mode64:
		return maskOf(8)
	case mode == x86.Mode32 || ip > 0xFFFF:
		return maskOf(4)
	}
	return maskOf(2)
}

// decodeBlock fills b from the code at an address, unless its first instruction
// cannot be cached. With paging the address is physical.
func (c *CPU) decodeBlock(b *Block, addr uint64) bool {
	offset, inRAM := c.memory.Resolve(addr)
	if b.Guard.Key == 0 {
		offset, inRAM = c.unpagedCode(addr)
	}
	b.offset = offset
	if !inRAM {
		return false
	}
	code, mode := c.codeBytes(b, offset), b.Context.Mode()
	insts, size := c.decoded[:0], uint64(0)
	mayBeRewritten := c.rewrittenPages.has(offset) || c.rewrittenPages.has(offset+uint64(len(code)))
	for len(insts) < MaxBlockLength && size < uint64(len(code)) {
		at := offset + size
		if mayBeRewritten && c.rewrites[at] == uncachedAfter || c.unloaded(at) || size > 0 && c.breakpoints[c.linearCode(b.IP+size)] {
			break
		}
		if size == 0 && len(code) > 2 && c.callsService(b, code, 0) {
			b.size, b.Untranslatable = 3, true
			b.hold(&uop{run: (*CPU).service, imm: uint64(code[2]), ip: b.IP, next: (b.IP + 3) & c.ipMask(b.IP)})
			return true
		}
		in, err := x86.Decode(code[size:], mode)
		if err != nil || c.isQuirk(code[size:]) || c.callsService(b, code, size) {
			break
		}
		insts, size = append(insts, in), size+uint64(in.Len)
		if endsBlock(&in) {
			break
		}
	}
	c.decoded = insts
	if len(insts) == 0 {
		return false
	}
	b.size = size
	c.thread(b, insts)
	return true
}

// callsService reports whether the block's code has a service call at an offset. A memory
// manager such as EMM386 maps a copy of the ROM in its place, and the copy's calls count too.
func (c *CPU) callsService(b *Block, code []byte, offset uint64) bool {
	if !bytes.HasPrefix(code[offset:], serviceCall) {
		return false
	}
	if c.memory.IsROM(b.offset + offset) {
		return true
	}
	original, inRAM := c.memory.Resolve(c.linearCode(b.IP + offset))
	return inRAM && c.memory.IsROM(original) && bytes.Equal(c.memory.View(original, uint64(len(serviceCall))), serviceCall)
}

// unloaded reports whether a place in a PC's RAM was never written.
func (c *CPU) unloaded(offset uint64) bool {
	return c.space == nil && offset < c.memory.Size() && c.memory.View(offset, 1)[0] == 0 && !c.memory.Loaded(offset)
}

// refetch brings an uncached block up to date, and reports whether it can run.
func (c *CPU) refetch(b *Block) bool {
	c.start = c.IP
	c.Steps++ // a fault in fetching counts as the instruction's
	if c.space == nil && !c.memory.Loaded(c.translate(c.PC(), mem.Execute, c.CPL == 3)) {
		c.Steps--
		c.requestStop(StopUnloaded)
		return false
	}
	var buf [max8086Length]byte
	code := c.fetchMore(buf[:0])
	if len(code) < len(b.code) && bytes.HasPrefix(b.code, code) {
		code = c.fetchMore(code)
	}
	u, before := b.ops[0].uop, b.second
	same := len(b.code) > 0 && bytes.HasPrefix(code, b.code)
	if !same {
		var in x86.Inst
		code = c.decodeFetched(&in, code)
		b.code = append(b.code[:0], code[:in.Len]...)
		c.bind(u, &in, c.IP)
		b.end = u.next
	}
	if b.Guard.Key != 0 {
		b.second = c.secondGuard(b)
	}
	b.unchanged = min(b.unchanged+1, math.MaxInt32-1)
	switch {
	case !same || b.second != before:
		b.unchanged, b.Untranslatable = 0, false
		if b.Translation != 0 {
			c.translator.Forget(b)
		}
	case b.unchanged == recachedAfter && b.second.Key == 0:
		delete(c.rewrites, b.offset)
		c.dropBlocks(b)
	}
	c.Steps--
	if c.Quirk != nil && c.isQuirk(b.code) {
		c.Quirk(c.PC(), explainQuirk(u, code))
	}
	return c.Steps < c.limit
}

// secondGuard returns the guard of the page that the instruction just fetched runs on into, if both pages are RAM.
func (c *CPU) secondGuard(b *Block) Guard {
	pc, last := c.PC(), uint64(len(b.code)-1)
	if pc%mem.PageSize+last < mem.PageSize || b.end < b.IP {
		return Guard{}
	}
	second, _, mapped := c.mappedCode(pc+last, c.CPL == 3)
	_, firstInRAM := c.memory.Resolve(b.Guard.Frame())
	_, secondInRAM := c.memory.Resolve(second.Frame())
	if !mapped || !firstInRAM || !secondInRAM {
		return Guard{}
	}
	return second
}

// decodeFetched returns the code with any more that it has had to fetch.
func (c *CPU) decodeFetched(in *x86.Inst, code []byte) []byte {
	longest := maxInstLength
	if c.model == I8086 {
		longest = max8086Length
	}
	for {
		var err error
		*in, err = x86.Decode(code, c.context.Mode())
		switch {
		case err == nil:
			return code
		case !errors.Is(err, x86.ErrTruncated) && !c.tooLong(code):
			c.raise(VectorUD, 0, "the bytes %s are not an instruction", fmt.Sprintf("% X", bytes.Clone(code[:min(len(code), 4)])))
		case len(code) >= longest:
			c.raise(VectorGP, 0, "the instruction is longer than %d bytes", longest)
		}
		code = c.fetchMore(code)
	}
}

// tooLong reports whether code is invalid only once the longest instruction has been passed.
func (c *CPU) tooLong(code []byte) bool {
	_, err := x86.Decode(code[:min(len(code), maxInstLength-1)], c.context.Mode())
	return errors.Is(err, x86.ErrTruncated)
}

// fetchMore appends the bytes that follow code, stopping short of any that might fault or wrap.
func (c *CPU) fetchMore(code []byte) []byte {
	ip := (c.IP + uint64(len(code))) & c.ipMask(c.IP)
	last := c.lastIP(ip)
	if ip > last {
		c.raise(VectorGP, 0, "code at offset %#x is past the limit of CS, %#x", ip, last)
	}
	addr := c.translate(c.linearCode(ip), mem.Execute, c.CPL == 3)
	n := min(maxInstLength, uint64(cap(code)-len(code)), mem.PageSize-addr%mem.PageSize)
	n = min(n-1, last-ip) + 1
	more := code[len(code) : len(code)+int(n)]
	if addr < c.ramSize && isPlain(c.readable, addr, uint8(n)) {
		copy(more, c.memory.View(addr, n))
	} else {
		c.memory.Peek(addr, more)
	}
	return code[:len(code)+len(more)]
}

// isQuirk reports whether code starts with an opcode that later chips gave a meaning of its own.
func (c *CPU) isQuirk(code []byte) bool {
	if c.model != I8086 {
		return false
	}
	for len(code) > 0 && (code[0]&^0x18 == 0x26 || code[0] == 0xF0 || code[0]&^1 == 0xF2) {
		code = code[1:]
	}
	if len(code) == 0 {
		return false
	}
	opcode := code[0]
	return opcode == 0x0F || opcode&0xF0 == 0x60 || opcode&^0x09 == 0xC0 || opcode == 0xF1
}

func explainQuirk(u *uop, code []byte) string {
	text := "the 8086 runs this as `" + u.in.Text(u.ip, x86.Mode8086) + "`"
	if later, err := x86.Decode(code, x86.Mode16); err == nil {
		return text + "; a later processor runs it as `" + later.Text(u.ip, x86.Mode16) + "`"
	}
	return text + "; a later processor does not"
}

func (c *CPU) service(u *uop) {
	c.Service = uint8(u.imm)
	c.requestStop(StopService)
}
