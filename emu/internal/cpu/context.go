package cpu

import (
	"math"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/mem"
)

// Context is all that, beside its bytes and address, decides how code is
// decoded and translated. The low 32 bits are the base of CS.
type Context uint64

// The properties of a Context.
const (
	// Stack32 means that ESP is the stack pointer, not SP.
	Stack32 Context = 1 << (32 + iota)
	// Paged means that linear addresses go through the TLB.
	Paged
	// User means privilege level 3.
	User
	// Real means real mode, where segments have no limits on the modern model.
	Real
	// DirectReads means that whatever a 16-bit offset can reach in the current segments may be read directly.
	DirectReads
	// Flat means that DS, ES and SS cover all of memory from address 0.
	Flat
	a20Off
	// PauseStops means that PAUSE ends the run.
	PauseStops

	modeShift  = 40
	limitShift = 43
)

var modes = [4]x86.Mode{x86.Mode8086, x86.Mode16, x86.Mode32, x86.Mode64}

// Mode returns the kind of code.
func (x Context) Mode() x86.Mode { return modes[x>>modeShift&3] }

// CodeBase returns the linear address of IP 0.
func (x Context) CodeBase() uint64 { return uint64(uint32(x)) }

// Has reports whether the context has a property.
func (x Context) Has(property Context) bool { return x&property != 0 }

// Context returns the current context.
func (c *CPU) Context() Context { return c.context }

// Window is the part of a segment that needs no further check: an access may go
// ahead at Base plus its offset if it ends at or before ReadEnd or WriteEnd.
type Window struct {
	Base, ReadEnd, WriteEnd uint64
	segment                 int
}

// Windows returns the windows of the six segments.
func (c *CPU) Windows() *[6]Window { return &c.windows }

// refresh recomputes all that follows from the mode and the segment registers.
func (c *CPU) refresh() {
	for i := range c.windows {
		c.refreshWindow(i)
	}
	c.refreshContext()
}

// refreshContext is the part of refresh that follows once the windows are up to date.
func (c *CPU) refreshContext() {
	c.segmentLoads++
	mode := c.Mode()
	x := Context(mode/16) << modeShift // an index into modes, but for Mode64
	switch {
	case mode == x86.Mode64:
		x, c.stackMask = 3<<modeShift, math.MaxUint64
	case c.Segs[SS].Attr&attrBig != 0:
		x, c.stackMask = x|Stack32, math.MaxUint32
	default:
		c.stackMask = math.MaxUint16
	}
	if mode != x86.Mode64 {
		x |= Context(uint32(c.Segs[CS].Base)) | c.segmentProperties()
	}
	if c.CPL == 3 {
		x |= User
	}
	if !c.memory.A20() {
		x |= a20Off
	}
	if c.pauseStops {
		x |= PauseStops
	}
	c.direct = mem.FastLimit
	if c.space == nil && c.CR0&CR0PG != 0 || c.space != nil && c.space.HasHighPages() {
		x, c.direct = x|Paged, 0
	}
	if c.Access != nil {
		c.direct = 0
	}
	c.context = x
}

func (c *CPU) segmentProperties() Context {
	if !c.Protected() {
		c.slowBases = basesReaching(c.memory.RealModeSlowRange())
		return Real | c.directReads()
	}
	// A limit above a megabyte is in pages, so 21 bits tell all limits apart.
	limit := Context(c.codeLimit())
	if limit >= 1<<20 {
		limit = limit>>12 | 1<<20
	}
	for _, i := range [...]int{DS, ES, SS} {
		w := &c.windows[i]
		if w.Base != 0 || w.WriteEnd < 1<<32 {
			return limit << limitShift
		}
	}
	return limit<<limitShift | Flat
}

// BaseRange is the segment bases from First up to but not including First plus Count.
type BaseRange struct{ First, Count uint32 }

func (r BaseRange) has(base uint64) bool { return uint32(base)-r.First < r.Count }

// basesReaching returns the bases from which a 16-bit offset can touch a range of addresses.
func basesReaching(start, end uint64) BaseRange {
	if start == end {
		return BaseRange{}
	}
	// The widest access at the last offset runs on for 15 bytes.
	first := start - min(start, 1<<16+15)
	return BaseRange{uint32(first), uint32(end - first)}
}

// SlowBases returns the bases that no segment has in a DirectReads context.
func (c *CPU) SlowBases() BaseRange { return c.slowBases }

func (c *CPU) directReads() Context {
	for i := range c.Segs {
		base := c.Segs[i].Base
		if base > 0xFFFF0 || c.slowBases.has(base) {
			return 0
		}
	}
	return DirectReads
}

func (c *CPU) codeLimit() uint32 {
	if !c.limited(&c.Segs[CS]) {
		return math.MaxUint32
	}
	return c.Segs[CS].Limit
}

// limited reports whether a segment's limit and type are enforced. As in QEMU
// they are not in real mode, nor in what is left over from it.
func (c *CPU) limited(s *Segment) bool { return c.Protected() && !s.paragraph && !c.long() }

func (c *CPU) refreshWindow(i int) {
	s, w := &c.Segs[i], &c.windows[i]
	w.Base, w.segment = uint64(uint32(s.Base)), i
	switch {
	case c.model == I8086:
		w.ReadEnd, w.WriteEnd = 1<<16, 1<<16
	case c.long():
		w.Base, w.ReadEnd, w.WriteEnd = 0, math.MaxUint64, math.MaxUint64
		if i >= FS {
			w.Base = s.Base
		}
	case !c.limited(s):
		w.ReadEnd, w.WriteEnd = 1<<32, 1<<32
	case s.present() && !s.expandsDown():
		end := uint64(s.Limit) + 1
		w.ReadEnd, w.WriteEnd = end*bit(s.readable()), end*bit(s.writable())
	default:
		w.ReadEnd, w.WriteEnd = 0, 0
	}
}
