package cpu

import "example.com/bootlab/asm/x86"

func (c *CPU) privilegedNop(u *uop) { c.requireSupervisor(u) }

// loadTable is LGDT and LIDT.
func (c *CPU) loadTable(u *uop) {
	c.requireSupervisor(u)
	at := u.offset()
	table := Table{Limit: uint16(c.load(u.window, at, 2))}
	table.Base = c.load(u.window, (at+2)&u.addrMask, c.controlSize())
	if u.in.Size == 2 && !c.long() {
		table.Base &= 0xFFFFFF
	}
	c.requireCanonicalBase(table.Base, 0)
	if u.in.Op == x86.LGDT {
		c.GDTR = table
	} else {
		c.IDTR = table
	}
}

func (c *CPU) requireCanonicalBase(base uint64, selector uint16) {
	if !canonical(base) {
		c.raise(VectorGP, uint32(selector&^3), "the table's address, %#x, is not canonical", base)
	}
}

// storeTable is SGDT and SIDT.
func (c *CPU) storeTable(u *uop) {
	table, at := c.IDTR, u.offset()
	if u.in.Op == x86.SGDT {
		table = c.GDTR
	}
	c.store(u.window, at, 2, uint64(table.Limit))
	c.store(u.window, (at+2)&u.addrMask, c.controlSize(), table.Base)
}

// controlSize is the size of a control register or table base in this mode.
func (c *CPU) controlSize() uint8 { return 4 << bit(c.long()) }

// systemSegment returns a TSS or LDT, whose descriptor is twice as long in long mode.
func (c *CPU) systemSegment(d *descriptor) Segment {
	if c.longActive() {
		d.Base |= c.readSystem(d.addr+8, 4) << 32
		c.requireCanonicalBase(d.Base, d.Selector)
	}
	return d.Segment
}

func (c *CPU) ldtSegment(selector uint16, invalid, absent uint8) Segment {
	if isNull(selector) {
		return Segment{Selector: selector}
	}
	d := c.descriptorOf(selector, invalid)
	if selector&4 != 0 || d.kind() != typeLDT {
		c.badSelector(invalid, selector, "does not name an LDT in the GDT")
	}
	c.requirePresent(&d, absent)
	return c.systemSegment(&d)
}

func (c *CPU) lldt(u *uop) {
	c.requireSelectors(u)
	c.requireSupervisor(u)
	c.LDTR = c.ldtSegment(uint16(c.getDst(u)), VectorGP, VectorNP)
}

func (c *CPU) ltr(u *uop) {
	c.requireSelectors(u)
	c.requireSupervisor(u)
	d := c.descriptorOf(uint16(c.getDst(u)), VectorGP)
	if d.Selector&4 != 0 || d.kind()&^type32 != typeTSS16 || !c.existsInMode(&d) {
		c.badSelector(VectorGP, d.Selector, "does not name an available TSS in the GDT")
	}
	c.requirePresent(&d, VectorNP)
	tss := c.systemSegment(&d)
	c.markBusy(d.Selector, true)
	tss.Attr |= tssBusy
	c.TR = tss
}

func (c *CPU) sldt(u *uop) {
	c.requireSelectors(u)
	c.setDst(u, uint64(c.LDTR.Selector))
}

func (c *CPU) str(u *uop) {
	c.requireSelectors(u)
	c.setDst(u, uint64(c.TR.Selector))
}
