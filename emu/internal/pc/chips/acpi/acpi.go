// Package acpi is the power management function of the PIIX4: ACPI's event and control registers, and its timer.
package acpi

import "example.com/bootlab/emu/internal/pc/bus"

const (
	firmwareBase = 0x600 // where SeaBIOS puts the registers
	commandPort  = 0xB2  // and a byte of scratch space after it
	irq          = 9

	// Registers in configuration space.
	configBase   = 0x40
	configEnable = 0x80

	timerHertz = 3_579_545
	timerBits  = 24
)

// Registers, from the base. The first doubleword has the status in its low half, and the enable bits in its high.
const (
	regEvents  = 0
	regControl = 4
	regTimer   = 8
	numPorts   = 64
)

// Bits of the status and enable registers.
const (
	timerCarry  = 1 << 0
	globalLock  = 1 << 5
	powerButton = 1 << 8
	clockAlarm  = 1 << 10
)

// Bits of the control register.
const (
	acpiMode       = 1 << 0 // SCI_EN
	sleepTypeShift = 10
	sleepEnable    = 1 << 13
)

// Commands.
const (
	leaveACPIMode = 0xF0
	enterACPIMode = 0xF1
)

// Power is the function.
type Power struct {
	state
	bus      *bus.Bus
	function *bus.Function
	ports    *bus.Ports
	carry    *bus.Timer
}

type state struct {
	enable, control  uint16
	command, scratch uint8
	// carryAt is the count at which the timer's top bit first changes after its status bit was cleared.
	carryAt uint64
}

func New() *Power { return &Power{} }

func (p *Power) Attach(b *bus.Bus) {
	p.bus = b
	p.ports = b.MapPorts(bus.Ports{Base: firmwareBase, Count: numPorts, Read: p.read, Write: p.write})
	b.MapPorts(bus.Ports{Base: commandPort, Count: 2, Read8: p.readCommand, Write8: p.writeCommand})
	p.function = b.AddFunction(bus.Function{
		Address: 1<<3 | 3, Vendor: 0x8086, Device: 0x7113, Class: 0x068000, Revision: 3, Status: 0x0280,
		Registers: []bus.PCIRegister{
			{Offset: bus.PCIInterruptLine, Value: 1<<8 | irq},
			{Offset: configBase, Value: firmwareBase | 1},
			{Offset: 0x58, Value: 0x02000000}, // the command port is decoded
			{Offset: 0x5C, Value: 0x90000000}, // and so are the printer and serial ports
			{Offset: 0x60, Value: 0x60000000},
			{Offset: 0x64, Value: 0x08000000},
			{Offset: configEnable, Value: 1},
		},
		Changed: p.movePorts,
	})
	p.carry = b.AddTimer(bus.Timer{Expired: p.update, Line: b.AddLine(irq)})
	bus.Keep(b, &p.state)
}

func (p *Power) Reset() {
	p.state = state{}
	p.movePorts()
}

func (p *Power) movePorts() {
	base := uint16(p.function.Read(configBase, 2)) &^ (numPorts - 1)
	p.ports.Move(base, p.function.Read(configEnable, 1)&1 != 0)
}

func (p *Power) count() uint64 { return p.bus.Now().Pulses(timerHertz) }

func (p *Power) status() uint16 { return bus.BitIf(p.count() >= p.carryAt, uint16(timerCarry)) }

// nextCarry is when the status bit will be set, or Never if it is.
func (p *Power) nextCarry() bus.Time {
	if p.status()&timerCarry != 0 {
		return bus.Never
	}
	return bus.TimeOfPulse(p.carryAt, timerHertz)
}

func (p *Power) update() {
	p.carry.Line.Set(p.status()&p.enable != 0)
	if p.enable&timerCarry != 0 {
		p.carry.Set(p.nextCarry())
	} else {
		p.carry.Set(bus.Never)
	}
}

func (p *Power) read(offset uint16, _ int) uint32 {
	var value uint32
	switch offset &^ 3 {
	case regEvents:
		p.bus.Idle.ChangesAt(p.nextCarry())
		value = uint32(p.enable)<<16 | uint32(p.status())
	case regControl:
		value = uint32(p.control)
	case regTimer:
		p.bus.Idle.ReadCounter()
		value = uint32(p.count() % (1 << timerBits))
	}
	return value >> (8 * (offset & 3))
}

func (p *Power) write(offset uint16, size int, value uint32) {
	shift := 8 * (offset & 3)
	mask := ^uint32(0) >> (32 - 8*size) << shift
	value <<= shift
	switch offset &^ 3 {
	case regEvents:
		if value&timerCarry != 0 {
			const half = 1 << (timerBits - 1)
			p.carryAt = p.count()&^(half-1) + half
		}
		p.enable = (p.enable&^uint16(mask>>16) | uint16(value>>16)) & (timerCarry | globalLock | powerButton | clockAlarm)
		p.update()
	case regControl:
		p.writeControl(p.control&^uint16(mask) | uint16(value))
	}
}

func (p *Power) writeControl(value uint16) {
	const softOff, suspendToRAM, suspendToDisk = 0, 1, 2
	p.control = value &^ sleepEnable
	if value&sleepEnable == 0 {
		return
	}
	switch value >> sleepTypeShift & 7 {
	case softOff, suspendToDisk:
		p.bus.PowerOff()
	case suspendToRAM:
		p.bus.Warn("the guest asked to suspend to RAM (ACPI's S3), which this PC does not have, so it runs on")
	}
}

func (p *Power) readCommand(offset uint16) uint8 {
	if offset == 0 {
		return p.command
	}
	return p.scratch
}

func (p *Power) writeCommand(offset uint16, value uint8) {
	if offset != 0 {
		p.scratch = value
		return
	}
	p.command = value
	switch value {
	case enterACPIMode:
		p.control |= acpiMode
	case leaveACPIMode:
		p.control &^= acpiMode
	}
}
