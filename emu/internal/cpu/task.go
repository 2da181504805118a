package cpu

// taskSwitch tells what causes a switch.
type taskSwitch uint8

const (
	byJump taskSwitch = iota
	byCall            // or by an interrupt
	byReturn
)

// tssLayout gives the offsets in a task state segment. EFLAGS, the general
// registers, the segment registers and the LDT's selector follow IP, a word each.
type tssLayout struct {
	word     uint8
	ip       uint64
	segments int
	minLimit uint32
}

const tssCR3 = 0x1C

func (c *CPU) tssLayout(tss *Segment) tssLayout {
	if tss.kind()&type32 != 0 {
		return tssLayout{word: 4, ip: 0x20, segments: 6, minLimit: 0x67}
	}
	return tssLayout{word: 2, ip: 0x0E, segments: 4, minLimit: 0x2B}
}

func (c *CPU) readTSS(offset uint64, size uint8) uint64 {
	if c.TR.Selector == 0 {
		c.raise(VectorTS, 0, "a change of stack needs a TSS, and ltr has loaded none")
	}
	if offset+uint64(size)-1 > uint64(c.TR.Limit) {
		c.badSelector(VectorTS, c.TR.Selector, "names a TSS that is too short to hold the stack pointer")
	}
	return c.readSystem(c.TR.Base+offset, size)
}

// innerStack returns the stack that the TSS holds for a privilege level.
func (c *CPU) innerStack(level uint8) draftStack {
	if c.longActive() {
		null := nullStack(level)
		return draftStack{c: c, sp: c.readTSS(4+8*uint64(level), 8), inner: &null}
	}
	word := c.tssLayout(&c.TR).word
	at := uint64(word) * (1 + 2*uint64(level))
	sp, selector := c.readTSS(at, word), uint16(c.readTSS(at+uint64(word), 2))
	if isNull(selector) {
		c.raise(VectorTS, 0, "the TSS has a null stack selector for level %d", level)
	}
	segment := c.stackSegment(selector, level, false, VectorTS)
	return draftStack{c: c, sp: sp, inner: &segment}
}

func (c *CPU) markBusy(selector uint16, busy bool) {
	at := c.GDTR.Base + uint64(selector&^7) + 5
	c.writeSystem(at, 1, c.readSystem(at, 1)&^tssBusy|bit(busy)*tssBusy)
}

func (c *CPU) switchTask(selector uint16, how taskSwitch) {
	vector := uint8(VectorGP)
	if how == byReturn {
		vector = VectorTS
	}
	d := c.descriptorOf(selector, vector)
	if selector&4 != 0 || !d.isTSS() {
		c.badSelector(vector, selector, "does not name a TSS in the GDT")
	}
	busy := d.kind()&tssBusy != 0
	if busy != (how == byReturn) {
		c.badSelector(vector, selector, "names a task whose busy bit is wrong for this switch")
	}
	c.requirePresent(&d, VectorNP)
	layout := c.tssLayout(&d.Segment)
	if d.Limit < layout.minLimit {
		c.badSelector(VectorTS, selector, "names a TSS that is too short")
	}
	c.readSystem(d.Base, 1) // fault now, if at all, while nothing has changed
	c.readSystem(d.Base+uint64(layout.minLimit), 1)

	c.saveTask(how)
	if how == byCall {
		c.writeSystem(d.Base, 2, uint64(c.TR.Selector))
	} else {
		c.markBusy(c.TR.Selector, false)
	}
	c.markBusy(selector, true)
	c.TR = d.Segment
	c.TR.Attr |= tssBusy
	c.CR0 |= CR0TS
	c.loadTask(layout, how)
}

func (c *CPU) saveTask(how taskSwitch) {
	layout, flags := c.tssLayout(&c.TR), c.Flags()
	if how == byReturn {
		flags &^= FlagNT
	}
	at := c.TR.Base + layout.ip
	save := func(size uint8, value uint64) {
		c.writeSystem(at, size, value)
		at += uint64(layout.word)
	}
	save(layout.word, c.IP)
	save(layout.word, uint64(flags))
	for _, value := range c.Regs[:8] {
		save(layout.word, value)
	}
	for _, s := range c.Segs[:layout.segments] {
		save(2, uint64(s.Selector))
	}
}

// loadTask takes up the task in TR. A fault in its segments belongs to the new task.
func (c *CPU) loadTask(layout tssLayout, how taskSwitch) {
	at := c.TR.Base + layout.ip - uint64(layout.word)
	next := func() uint64 {
		at += uint64(layout.word)
		return c.readSystem(at, layout.word)
	}
	c.IP = next()
	c.start = c.IP
	flags := uint32(next() | bit(how == byCall)*FlagNT)
	c.changeFlags(flags&^FlagRF, flagsOfModern)
	c.dr[drControl] &^= localBreakpoints
	c.resumeIf(flags&FlagRF != 0)
	for reg := range 8 {
		c.Regs[reg] = uint64(uint32(next() | ^maskOf(layout.word))) // a 16-bit task has ones above
	}
	var selectors [6]uint16
	for index := range layout.segments {
		selectors[index] = uint16(next())
	}
	ldt := uint16(next())
	if layout.word == 4 && c.CR0&CR0PG != 0 {
		c.CR3 = c.readSystem(c.TR.Base+tssCR3, 4)
		c.memory.PagingChanged()
		c.tlb.flushLocal()
	}
	c.CPL = rpl(selectors[CS]) | uint8(bit(c.virtual8086())*3)
	for index, selector := range selectors {
		c.Segs[index] = Segment{Selector: selector}
	}
	c.refresh()
	c.LDTR = c.ldtSegment(ldt, VectorTS, VectorTS)
	c.loadTaskSegments(selectors)
}

func (c *CPU) loadTaskSegments(selectors [6]uint16) {
	if c.virtual8086() {
		for index, selector := range selectors {
			c.loadParagraph(index, selector)
		}
		return
	}
	defer c.refresh()
	d := c.descriptorOf(selectors[CS], VectorTS)
	c.requireCode(&d, VectorTS)
	if d.dpl() > c.CPL || !d.conforming() && d.dpl() != c.CPL {
		c.wrongLevel(VectorTS, &d, c.CPL)
	}
	c.Segs[CS] = c.codeSegment(&d, c.CPL, 0)
	c.Segs[SS] = c.stackSegment(selectors[SS], c.CPL, false, VectorTS)
	for _, index := range [...]int{ES, DS, FS, GS} {
		c.Segs[index] = c.dataSegment(selectors[index], VectorTS)
	}
}
