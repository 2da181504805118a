// Package fdc is the floppy disk controller, an 82078, with two drives.
//
// Where the data sheet and QEMU differ it follows QEMU, in which most drivers were written:
// no command waits for a motor, a transfer seeks by itself, and only READ ID takes time.
package fdc

import (
	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/disk"
)

const (
	basePort = 0x3F0
	irq      = 6
)

// Registers, as offsets from the base. Offset 6 belongs to the ATA controller.
const (
	regStatusB = 1
	regOutput  = 2 // DOR
	regTape    = 3
	regStatus  = 4 // MSR, and for a write DSR
	regData    = 5
	regInput   = 7 // DIR, and for a write CCR
)

// Bits of DOR, MSR, DSR and DIR.
const (
	outputDrive   = 0x01
	outputRunning = 0x04 // not held in reset
	outputDMA     = 0x08
	outputMotorA  = 0x10

	statusBusy    = 0x10
	statusNoDMA   = 0x20
	statusToHost  = 0x40
	statusRequest = 0x80

	rateBits      = 0x03
	ratePowerDown = 0x40
	rateReset     = 0x80

	inputChanged = 0x80
)

// DMA is the controller's channel.
type DMA interface {
	Connect(transfer func(length int) (moved int))
	Request(on bool)
	Store(offset int, data []byte)
	Load(offset int, data []byte)
}

type phase uint8

const (
	commandPhase phase = iota
	waitingPhase       // for DMA, or for a sector to come round
	dataPhase          // bytes move through the data register
	resultPhase
)

// head is where a drive stands.
type head struct {
	cylinder, side, sector uint8
	stepped                bool // since the disk was put in, which clears the change line
}

type state struct {
	output, tape, rate uint8
	selected           uint8
	heads              [2]head

	phase      phase
	command    [17]uint8
	received   uint8
	result     bus.FIFO
	st0        uint8 // gathered for the next result
	pending    bool  // an interrupt
	unreported uint8 // drives whose state SENSE INTERRUPT has still to tell after a reset

	settings
	transfer transfer
}

// settings are kept only to be read back.
type settings struct {
	stepRate, headLoad, configuration, precompensation, perpendicular, powerDown uint8
	locked                                                                       bool
}

// Controller is the chip.
type Controller struct {
	state
	disks    [2]*disk.Disk // nil where there is no drive
	dma      DMA
	bus      *bus.Bus
	line     *bus.Line
	rotation *bus.Timer
}

// New returns a controller with these drives.
func New(disks [2]*disk.Disk, dma DMA) *Controller { return &Controller{disks: disks, dma: dma} }

func (c *Controller) Attach(b *bus.Bus) {
	c.bus = b
	for _, r := range [...]struct{ first, count uint16 }{{regStatusB, 5}, {regInput, 1}} {
		b.MapPorts(bus.Ports{
			Base: basePort + r.first, Count: r.count,
			Read8:  func(offset uint16) uint8 { return c.read(r.first + offset) },
			Write8: func(offset uint16, value uint8) { c.write(r.first+offset, value) },
		})
	}
	c.line = b.AddLine(irq)
	c.rotation = b.AddTimer(bus.Timer{Expired: c.foundID, Line: c.line})
	c.dma.Connect(c.transferByDMA)
	bus.Keep(b, &c.state)
}

func (c *Controller) Reset() { c.state = state{output: outputRunning | outputDMA} }

// Settle leaves the controller as a BIOS does that has used a drive: its motor runs, the data rate
// suits the disk, and the head stands at a sector. Drivers that never reset the chip go on from there.
func (c *Controller) Settle(drive, cylinder, side, sector uint8) {
	c.output = outputMotorA<<drive | outputRunning | outputDMA | drive
	c.selected = drive
	c.rate = c.disk().DataRate()
	c.stepRate, c.headLoad = 0x0A, 1
	c.moveTo(cylinder, side, sector)
}

func (c *Controller) read(register uint16) uint8 {
	switch register {
	case regStatusB:
		return 0xC0 | c.output&outputDrive<<5 | c.output>>4&3
	case regOutput:
		return c.output | c.selected
	case regTape:
		return c.tape
	case regStatus:
		c.output |= outputRunning
		return c.mainStatus()
	case regData:
		return c.readData()
	}
	return bus.BitIf(!c.head().stepped, uint8(inputChanged))
}

func (c *Controller) mainStatus() uint8 {
	switch c.phase {
	case waitingPhase:
		return statusBusy
	case dataPhase:
		return statusRequest | statusNoDMA | statusBusy | bus.BitIf(c.transfer.operation == reading, uint8(statusToHost))
	case resultPhase:
		return statusRequest | statusToHost | statusBusy
	}
	return statusRequest | bus.BitIf(c.received > 0, uint8(statusBusy))
}

func (c *Controller) write(register uint16, value uint8) {
	const tapeSwapsDrives = 0x04
	if register == regOutput {
		c.writeOutput(value)
		return
	}
	if c.output&outputRunning == 0 {
		return
	}
	switch register {
	case regTape:
		c.tape = value & tapeSwapsDrives
	case regStatus:
		if value&(rateReset|ratePowerDown) != 0 {
			c.restart()
		}
		c.rate = value & rateBits
	case regData:
		c.writeData(value)
	case regInput:
		c.rate = value & rateBits
	}
}

func (c *Controller) writeOutput(value uint8) {
	if value&^c.output&outputRunning != 0 {
		c.restart()
	}
	c.output = value
	c.selected = value & outputDrive
}

// restart is a reset by software, which ends in an interrupt.
func (c *Controller) restart() {
	const polledDrives = 4
	c.endInterrupt()
	c.dma.Request(false)
	c.rotation.Set(bus.Never)
	for drive := range uint8(len(c.heads)) {
		c.selected = drive
		c.moveTo(0, 0, 1)
	}
	c.selected = 0
	c.output = outputRunning | outputDMA
	c.awaitCommand()
	c.st0 = st0Polled
	c.interrupt()
	c.unreported = polledDrives
}

func (c *Controller) readData() uint8 {
	switch {
	case c.phase == dataPhase && c.transfer.operation == reading:
		return c.moveByte(0)
	case c.phase != resultPhase:
		return 0
	}
	c.bus.Idle.Changed()
	value := c.result.Pop()
	if c.result.Len() == 0 {
		c.awaitCommand()
		c.endInterrupt()
	}
	return value
}

func (c *Controller) writeData(value uint8) {
	switch {
	case c.phase == dataPhase && c.transfer.operation != reading:
		c.moveByte(value)
	case c.phase == commandPhase:
		c.takeCommandByte(value)
	}
}

func (c *Controller) awaitCommand() {
	c.phase = commandPhase
	c.received = 0
}

func (c *Controller) reply(bytes ...uint8) {
	c.phase = resultPhase
	c.result = bus.FIFO{}
	c.result.Push(bytes...)
}

func (c *Controller) interrupt() {
	c.pending = true
	c.unreported = 0
	c.line.Set(true)
}

func (c *Controller) endInterrupt() {
	c.st0 = 0
	c.pending = false
	c.line.Set(false)
}

// unit is the selected drive. A bit of the tape register swaps the two.
func (c *Controller) unit() uint8 { return c.selected ^ c.tape>>2 }

func (c *Controller) head() *head { return &c.heads[c.unit()] }

// disk is nil if there is no such drive.
func (c *Controller) disk() *disk.Disk { return c.disks[c.unit()] }

// shape is zero if there is no disk.
func (c *Controller) shape() disk.Geometry {
	if c.disk() == nil {
		return disk.Geometry{}
	}
	return c.disk().Physical()
}

// moveTo moves the head of the selected drive, unless that is past its last cylinder.
func (c *Controller) moveTo(cylinder, side, sector uint8) {
	h := c.head()
	if int(cylinder) > c.shape().Cylinders {
		return
	}
	*h = head{cylinder, side, sector, h.stepped || cylinder != h.cylinder}
}
