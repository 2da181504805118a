package vga

import (
	"bytes"
	"fmt"

	"example.com/bootlab/emu/internal/mem"
)

// FramebufferBase is where the firmware puts the linear framebuffer.
const FramebufferBase = mem.VideoRAMBase

// A bank of video memory shows both at A0000 and in the linear framebuffer, and can be plain RAM in only one
// of them. Accesses to the other are trapped, and after this many the two change roles.
const trapsBeforeSwap = 8

// placement is where the linear framebuffer is. One that is switched off keeps its last base.
type placement struct {
	base    uint64
	enabled bool
}

// moveFramebuffer follows the first BAR.
func (c *Card) moveFramebuffer(base uint32, enabled bool) {
	next := placement{c.framebuffer.base, enabled}
	if enabled {
		next.base = uint64(base)
	}
	if next == c.framebuffer {
		return
	}
	moves, contents := next.base != c.framebuffer.base, c.mem.VideoRAM()
	if err := c.mem.PlaceVideoRAM(next.base, enabled); err != nil {
		c.bus.Warn(fmt.Sprintf("the framebuffer cannot move to %#x: %v", base, err))
		return
	}
	c.framebuffer = next
	for start := 0; moves && start < MemorySize; start += mem.PageSize {
		page := contents[start:][:mem.PageSize]
		if !bytes.Equal(page, c.mem.VideoRAM()[start:][:mem.PageSize]) {
			copy(c.mem.EditVideoRAM(start, mem.PageSize), page)
		}
	}
	c.mapLentPart()
}

// placeFramebuffer goes to a place that has been used before, which cannot fail.
func (c *Card) placeFramebuffer() { _ = c.mem.PlaceVideoRAM(c.framebuffer.base, c.framebuffer.enabled) }

func (c *Card) mapLentPart() {
	c.mem.RemoveDevice((*lentPart)(c))
	if c.framebuffer.enabled && c.window.size != 0 {
		c.mem.MapDevice(c.framebuffer.base+uint64(c.window.start), uint64(c.window.extent()), (*lentPart)(c))
	}
}

// countTrap notes an access to the slow one of a bank's two addresses.
func (c *Card) countTrap(linear bool) {
	if c.regs.addressing() != chained || c.keptLinear == linear {
		return
	}
	c.traps++
	if c.traps < trapsBeforeSwap {
		return
	}
	c.keepLinear(linear)
	if c.bus != nil {
		c.bus.Yield() // translated code may have taken the old mapping for granted
	}
}

func (c *Card) keepLinear(linear bool) {
	c.keptLinear = linear
	c.traps = 0
	c.moveWindow()
}

// lentPart is the card as the CPU sees it in the part of the framebuffer that is lent to the window.
type lentPart Card

func (l *lentPart) Peek(addr uint64, size int) uint64 {
	var value uint64
	for i := range size {
		value |= uint64((*Card)(l).byteAt(int(addr-l.framebuffer.base)+i)) << (8 * i)
	}
	return value
}

func (l *lentPart) Load(addr uint64, size int) uint64 {
	(*Card)(l).countTrap(true)
	return l.Peek(addr, size)
}

func (l *lentPart) Store(addr uint64, size int, value uint64) {
	c := (*Card)(l)
	c.countTrap(true)
	for i := range size {
		c.setByte(int(addr-l.framebuffer.base)+i, uint8(value>>(8*i)))
	}
}
