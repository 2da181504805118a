package cpu

// Handled is the latest exception whose handler was entered.
type Handled struct {
	Vector    uint8
	HasCode   bool
	Processor int
	// Steps is the count at the entry, and 0 if there has been none.
	Steps uint64
	// SP is the handler's stack pointer then, and IP the offset of the instruction to blame.
	SP, IP uint64
	// Faults are those that led to it, the first one first.
	Faults []Fault
}

func (c *CPU) noteHandled(e event, chain []Fault) {
	if e.kind != Exception {
		return
	}
	h := &c.handled
	h.Vector, h.HasCode = e.vector, e.hasCode()
	h.Processor = c.selected
	h.Steps = c.Steps
	h.SP, h.IP = c.Regs[SP], c.start
	h.Faults = chain
}

// LastHandled returns the latest exception whose handler was entered.
func (c *CPU) LastHandled() Handled {
	h := c.handled
	if h.Faults == nil {
		h.Faults = []Fault{c.LastFault()}
	}
	return h
}

// tableAt names the table in which the processor has used a linear address.
func (c *CPU) tableAt(addr uint64) string {
	switch {
	case addr-c.IDTR.Base <= uint64(c.IDTR.Limit):
		return "IDT"
	case addr-c.GDTR.Base <= uint64(c.GDTR.Limit):
		return "GDT"
	case addr-c.LDTR.Base <= uint64(c.LDTR.Limit) && c.LDTR.Selector != 0:
		return "LDT"
	}
	return "TSS"
}
