package cpu

import (
	"unsafe"

	"example.com/bootlab/asm/x86"
)

// The interpreter runs threaded code. The commonest instructions have short handlers, one
// for each width and form, which cannot fault. Each calls the next itself, since the host
// predicts that better than calls from one place. A block's steps are counted as it begins,
// and its last handler returns the next block. Anything else, and any access but to plain
// RAM, goes to the instruction's general handler.

// threaded runs some ops of a block, and returns the next. So its arguments stay in the host's registers.
// It returns no CPU to end the thread, and with that the op itself if its general handler must run it.
type threaded func(*CPU, *Block, *op) (*CPU, *Block, *op)

// op is an instruction in threaded code.
type op struct {
	run threaded
	// uop is made when the general handler is first needed.
	uop *uop
	// The memory operand is at base + index*scale + disp, cut to addrMask. For a direct branch, disp is the target.
	disp, addrMask uint64
	// The source is src + imm, or else memory.
	imm int32
	// at is the offset of the instruction in its block.
	at uint16
	// truth has a bit for each combination of flags with which the condition holds.
	truth                 uint16
	dst, src, base, index registerNumber
	scale                 uint8
	// window is the offset of the segment's among the windows.
	window uint8
	// top is topOf the target's size, where that differs from the source's.
	top uint8
	// left is how many of the block's instructions follow.
	left uint8
}

// registerNumber is one more than the number of a general register, or 0 for a constant zero.
type registerNumber uint8

func (c *CPU) register(n registerNumber) *uint64 {
	const _ = uint(8 - unsafe.Offsetof(c.Regs) + unsafe.Offsetof(c.zero))
	return (*uint64)(unsafe.Add(unsafe.Pointer(&c.zero), 8*uintptr(n)))
}

func (c *CPU) windowOf(o *op) *Window {
	return (*Window)(unsafe.Add(unsafe.Pointer(&c.windows), o.window))
}

func (o *op) setSegment(n int) { o.window = uint8(uintptr(n) * unsafe.Sizeof(Window{})) }

func (c *CPU) offsetOf(o *op) uint64 {
	return (*c.register(o.base) + *c.register(o.index)*uint64(o.scale) + o.disp) & o.addrMask
}

func (o *op) next() *op { return (*op)(unsafe.Add(unsafe.Pointer(o), unsafe.Sizeof(*o))) }

// runThreaded runs from the start of a block that ends before limit, and returns the last block that it ran.
func (c *CPU) runThreaded(b *Block) *Block {
	c.Steps += uint64(len(b.ops))
	c.ownData = (*[TLBSize]TLBEntry)(c.tlb.Entries[slotOf(dataTables, 0, c.CPL == 3):])
	for o := &b.ops[0]; o != nil; {
		for running := c; running != nil; {
			running, b, o = o.run(running, b, o)
		}
		if o != nil {
			_, _, o = general(c, b, o)
		}
	}
	return b
}

// general is the threaded handler of the instructions that have no short one.
func general(c *CPU, b *Block, o *op) (*CPU, *Block, *op) {
	c.Steps -= uint64(o.left)
	if !c.runGeneral(b, o) {
		return nil, b, nil
	}
	c.Steps += uint64(o.left)
	return c, b, o.next()
}

// hold makes a block of one uop.
func (b *Block) hold(u *uop) { b.ops, b.end = []op{{run: general, uop: u}}, u.next }

// thread makes the ops of the block at IP.
func (c *CPU) thread(b *Block, insts []x86.Inst) {
	last := len(insts) - 1
	room := len(insts)
	if !endsBlock(&insts[last]) {
		room++
	}
	ops, at := make([]op, room), uint64(0)
	for i := range insts {
		ip := b.IP + at
		ops[i].at, ops[i].left = uint16(at), uint8(last-i)
		at += uint64(insts[i].Len)
		b.lastPC, b.end = b.Context.CodeBase()+ip, (ip+uint64(insts[i].Len))&c.ipMask(ip)
		ops[i].run = c.bindShort(&ops[i], &insts[i], b.end)
	}
	b.fellTo, b.jumpedTo, b.votes = nil, nil, 0
	b.direct = ops[last].run != nil && insts[last].Args[0].Kind == x86.RelArg
	if b.direct {
		b.likelyTarget = ops[last].disp
	}
	dropDeadFlags(ops, insts)
	if last > 0 && insts[last].Op == x86.JCC && b.direct {
		fuse(&ops[last-1], &insts[last-1], insts[last].Cond)
	}
	for i := range insts {
		if ops[i].run == nil {
			ops[i].run = general
		}
	}
	if room > len(insts) {
		ops[room-1].run = rowOf(x86.NOP).fallThrough
	}
	b.ops = ops[:len(insts)]
}
