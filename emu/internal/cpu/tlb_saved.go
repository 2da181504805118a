package cpu

// A guest with a stale entry in its TLB must go the same way under a debugger.
// So a checkpoint holds the entries, and a new watchpoint keeps them.

// savedEntry is what a guest can see of an entry of a TLB.
type savedEntry struct {
	page, frame      uint64
	slot             uint16
	processor        uint8
	pageShift        uint8
	global, writable bool
}

// saveTLBs lists the entries of all processors.
func (c *CPU) saveTLBs() (saved []savedEntry) {
	for n := range c.Processors() {
		t := tlbOf(c.memory.Layout(), n)
		for list := range t.Filled {
			for _, slot := range t.Filled[list].all() {
				e := &t.Entries[slot]
				if e.PageShift == 0 || bit(e.Global) != uint64(list) {
					continue
				}
				saved = append(saved, savedEntry{
					page: e.page(), frame: c.physical(e, e.page()), slot: slot, processor: uint8(n),
					pageShift: e.PageShift, global: e.Global, writable: e.Writable,
				})
			}
		}
	}
	return saved
}

// restoreTLBs fills the entries again, for the devices and watches that memory has now.
func (c *CPU) restoreTLBs(saved []savedEntry) {
	c.flushAllTLBs()
	own := c.tlb
	for _, e := range saved {
		c.tlb = tlbOf(c.memory.Layout(), int(e.processor))
		m := mapping{frame: e.frame, pageShift: e.pageShift, global: e.global, writable: e.writable}
		table := e.slot / TLBSize
		if table >= codeTables {
			c.fill(uint64(e.slot), e.page, e.frame, &m).Write = guardKey(e.page, e.frame)
		} else {
			c.fillData(e.page, &m, table != dataTables)
		}
	}
	c.tlb = own
}
