package bus

import "encoding/binary"

// PCIAddress is the place of a function on the only PCI bus: the device's number times 8, plus the function's.
type PCIAddress uint8

// Registers of the configuration header.
const (
	PCIVendor        = 0x00
	PCIDevice        = 0x02
	PCICommand       = 0x04
	PCIStatus        = 0x06
	PCIRevision      = 0x08
	PCICacheLine     = 0x0C
	PCIHeaderType    = 0x0E
	PCIFirstBAR      = 0x10
	PCISubsystem     = 0x2C
	PCIROMBAR        = 0x30
	PCIInterruptLine = 0x3C
	PCIInterruptPin  = 0x3D
	pciHeaderSize    = 0x40
)

// Bits of the command register.
const (
	commandPorts        = 0x001
	commandMemory       = 0x002
	commandBusMaster    = 0x004
	commandSystemError  = 0x100
	commandNoInterrupts = 0x400
)

// BARKind is the low bits of a base address register.
type BARKind uint8

// The kinds.
const (
	MemoryBAR       BARKind = 0
	PortBAR         BARKind = 1
	PrefetchableBAR BARKind = 8
)

// ROMBAR is the index of the expansion ROM's register in Function.BARs.
const ROMBAR = 6

// BAR is a base address register. One with no Size is not implemented.
type BAR struct {
	Kind BARKind
	// Base is where the firmware puts the range, and Size is a power of two.
	Base, Size uint32
	// Move, if set, is called when the guest, a reset or a checkpoint moves or switches the range.
	// The chip maps the range at Base itself when it is attached.
	Move func(base uint32, enabled bool)
}

// BAR returns a register that moves the range.
func (p *Ports) BAR() BAR {
	move := func(base uint32, enabled bool) { p.Move(uint16(base), enabled) }
	return BAR{Kind: PortBAR, Base: uint32(p.Base), Size: uint32(p.Count), Move: move}
}

// BAR returns a register that moves the range.
func (r *MMIO) BAR() BAR {
	move := func(base uint32, enabled bool) { r.Move(uint64(base), enabled) }
	return BAR{Kind: MemoryBAR, Base: uint32(r.Base), Size: uint32(r.Size), Move: move}
}

// Function is a PCI function with its configuration space, which the bus resets and keeps in its checkpoints.
// A reset leaves it as the firmware does: its ranges are assigned and switched on.
type Function struct {
	Address        PCIAddress
	Vendor, Device uint16
	Class          uint32 // the class, subclass and programming interface
	Revision       uint8
	Status         uint16
	BARs           [ROMBAR + 1]BAR
	// Registers are the other doublewords that do not start as zero. All beyond the header can be written.
	Registers []PCIRegister
	// Changed, if set, is called after each write to the configuration space.
	Changed func()

	bus    *Bus
	config [256]uint8
	mapped [ROMBAR + 1]placement
}

// PCIRegister is a doubleword of configuration space.
type PCIRegister struct {
	Offset uint8
	Value  uint32
}

type placement struct {
	base    uint32
	enabled bool
}

// AddFunction gives the device that is being attached a PCI function.
func (b *Bus) AddFunction(f Function) *Function {
	f.bus = b
	for i, bar := range f.BARs {
		f.mapped[i] = placement{bar.Base, i != ROMBAR}
	}
	b.functions = append(b.functions, &f)
	b.KeepWith(func() (restore func()) {
		saved := f.config
		return func() {
			f.config = saved
			f.mapBARs()
		}
	})
	return &f
}

// Function returns the function at an address, or nil.
func (b *Bus) Function(address PCIAddress) *Function {
	for _, f := range b.functions {
		if f.Address == address {
			return f
		}
	}
	return nil
}

func (f *Function) reset() {
	const qemuSubsystem = 0x1100<<16 | 0x1AF4
	set := func(offset uint8, value uint32) { binary.LittleEndian.PutUint32(f.config[offset:], value) }
	clear(f.config[:])
	set(PCIVendor, uint32(f.Device)<<16|uint32(f.Vendor))
	set(PCICommand, uint32(f.Status)<<16|commandPorts|commandMemory|commandSystemError)
	set(PCIRevision, f.Class<<8|uint32(f.Revision))
	set(PCISubsystem, qemuSubsystem)
	for i, bar := range f.BARs {
		set(barOffset(i), bar.Base|uint32(bar.Kind))
	}
	for _, register := range f.Registers {
		set(register.Offset, register.Value)
	}
	f.mapBARs()
}

func barOffset(index int) uint8 {
	if index == ROMBAR {
		return PCIROMBAR
	}
	return PCIFirstBAR + 4*uint8(index)
}

// Read returns 1, 2 or 4 bytes of the configuration space. Those beyond its end are zero.
func (f *Function) Read(offset uint8, size int) uint32 {
	var bytes [4]uint8
	copy(bytes[:size], f.config[offset:])
	return binary.LittleEndian.Uint32(bytes[:])
}

// Write stores 1, 2 or 4 bytes in the configuration space, as far as they can be written.
func (f *Function) Write(offset uint8, size int, value uint32) {
	for i := range min(size, len(f.config)-int(offset)) {
		at := offset + uint8(i)
		mask := uint8(f.writable(at&^3) >> (8 * (at % 4)))
		f.config[at] = f.config[at]&^mask | uint8(value>>(8*i))&mask
	}
	f.mapBARs()
	if f.Changed != nil {
		f.Changed()
	}
}

// writable returns the bits of a doubleword that a write changes.
func (f *Function) writable(offset uint8) uint32 {
	switch {
	case offset >= pciHeaderSize:
		return 0xFFFFFFFF
	case offset == PCICommand:
		return commandPorts | commandMemory | commandBusMaster | commandSystemError | commandNoInterrupts
	case offset == PCICacheLine, offset == PCIInterruptLine:
		return 0xFF
	}
	for i, bar := range f.BARs {
		if bar.Size != 0 && offset == barOffset(i) {
			return -bar.Size | BitIf(i == ROMBAR, uint32(1))
		}
	}
	return 0
}

// BusMaster reports whether the guest allows the function to use DMA.
func (f *Function) BusMaster() bool { return f.config[PCICommand]&commandBusMaster != 0 }

// Mapped returns where the range of a register is now, and whether it answers there.
func (f *Function) Mapped(index int) (base uint32, enabled bool) {
	return f.mapped[index].base, f.mapped[index].enabled
}

func (f *Function) mapBARs() {
	for i, bar := range f.BARs {
		if bar.Size == 0 {
			continue
		}
		place := f.placeOf(i)
		if place == f.mapped[i] {
			continue
		}
		f.mapped[i] = place
		if bar.Move != nil {
			bar.Move(place.base, place.enabled)
		}
	}
}

// placeOf decodes a register. As in QEMU, RAM hides a range, and so do the values 0 and all ones, by which guests size it.
func (f *Function) placeOf(index int) placement {
	bar, command := f.BARs[index], f.config[PCICommand]
	register := f.Read(barOffset(index), 4)
	base := register & -bar.Size
	end := uint64(base) + uint64(bar.Size)
	if bar.Kind == PortBAR {
		return placement{base, command&commandPorts != 0 && base != 0 && end <= 1<<16}
	}
	switchedOn := command&commandMemory != 0 && (index != ROMBAR || register&1 != 0)
	return placement{base, switchedOn && uint64(base) >= f.bus.Memory.Size() && end < 1<<32}
}
