package bus

// MMIO is a range of physical addresses that a chip answers. Base and Size are multiples of mem.GranuleSize.
// Its functions get the offset from Base, and the size of the access: 1, 2, 4 or 8 bytes.
// For a debugger the bus calls Read, and then undoes what that did to the chip.
type MMIO struct {
	Base, Size uint64
	Disabled   bool // until Move enables it

	Read  func(offset uint64, size int) uint64
	Write func(offset uint64, size int, value uint64)
	// Constant, if set, tells the doublewords that can be read with no effect, and that only a write or a reset changes.
	Constant func(offset uint64) bool

	bus  *Bus
	slot *slot
}

// MapMMIO gives a range to the device that is being attached.
func (b *Bus) MapMMIO(r MMIO) *MMIO {
	r.bus = b
	r.slot = b.attaching
	b.regions = append(b.regions, &r)
	if !r.Disabled {
		b.Memory.MapDevice(r.Base, r.Size, mapped{&r})
	}
	return &r
}

// Move puts the range at another base, or switches it off. The bus keeps its place in its checkpoints.
func (r *MMIO) Move(base uint64, enabled bool) {
	if base == r.Base && enabled != r.Disabled {
		return
	}
	memory := r.bus.Memory
	memory.RemoveDevice(mapped{r})
	r.Base = base
	r.Disabled = !enabled
	if enabled {
		memory.MapDevice(base, r.Size, mapped{r})
	}
}

// mapped is a range as physical memory sees it.
type mapped struct{ *MMIO }

func (m mapped) Load(addr uint64, size int) uint64 {
	reporter := &m.bus.reporter
	reporter.beginRead()
	value := m.Read(addr-m.Base, size)
	reporter.endRead(m.slot)
	return value
}

func (m mapped) Store(addr uint64, size int, value uint64) { m.Write(addr-m.Base, size, value) }

func (m mapped) IsConstant(addr uint64) bool { return m.Constant != nil && m.Constant(addr-m.Base) }

func (m mapped) Peek(addr uint64, size int) uint64 {
	b := m.bus
	restore := m.slot.save()
	b.reporter.peeking = true
	value := m.Read(addr-m.Base, size)
	b.reporter.peeking = false
	restore()
	b.nextDeadline = earliest(b.timers)
	return value
}
