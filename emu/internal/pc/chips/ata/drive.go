package ata

import (
	"encoding/binary"

	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/disk"
)

// Registers of the task file, as offsets from its first port.
const (
	ataData = iota
	ataError
	ataCount
	ataLow
	ataMiddle
	ataHigh
	ataSelect
	ataCommand
)

// Bits of the status, error, select and control registers.
const (
	ataFailed      = 0x01
	ataDataRequest = 0x08
	ataIdle        = 0x50 // ready, seek complete

	ataAborted = 0x04

	ataSlave  = 0x10
	ataUseLBA = 0x40

	ataNoInterrupts = 0x02
	ataReset        = 0x04
	ataHighBytes    = 0x80
)

const ataMaxMultiple = 16

// drive is the master drive of the primary channel, with programmed I/O only.
// Commands finish at once.
type drive struct {
	registers [8]uint8
	previous  [8]uint8 // the high bytes of 48-bit commands
	status    uint8
	control   uint8
	pending   bool  // an interrupt, until the status is read
	multiple  uint8 // sectors in a block of READ and WRITE MULTIPLE

	buffer  disk.Sector
	offset  uint16
	writing bool
	wide    bool   // the command has 48-bit addresses
	sector  uint64 // the one in the buffer
	left    uint32 // sectors to go, with that one
	block   uint32 // sectors between interrupts
	done    uint32
}

func newDrive() drive {
	return drive{status: ataIdle, multiple: ataMaxMultiple, registers: [8]uint8{ataCount: 1, ataLow: 1, ataSelect: 0xA0}}
}

func (a *drive) interrupting() bool { return a.pending && a.control&ataNoInterrupts == 0 }
func (a *drive) selected() bool     { return a.registers[ataSelect]&ataSlave == 0 }

func (a *drive) readStatus() uint8 { return bus.BitIf(a.selected(), a.status) }

func (a *drive) read(register uint16) uint8 {
	switch {
	case register == ataCommand:
		a.pending = false
		return a.readStatus()
	case a.control&ataHighBytes != 0 && register != ataSelect:
		return a.previous[register]
	}
	return a.registers[register]
}

func (a *drive) write(register uint16, v uint8, d *disk.Disk) {
	a.control &^= ataHighBytes
	switch register {
	case ataError: // features
	case ataSelect:
		a.registers[register] = v | 0xA0
	case ataCommand:
		if a.selected() {
			a.execute(v, d)
		}
	default:
		a.previous[register], a.registers[register] = a.registers[register], v
	}
}

func (a *drive) writeControl(v uint8) {
	if v&ataReset != 0 {
		*a = newDrive()
		a.registers[ataError] = 1 // diagnostics passed
	}
	a.control = v
}

func (a *drive) execute(command uint8, d *disk.Disk) {
	a.status, a.registers[ataError], a.pending, a.left = ataIdle, 0, true, 0
	a.wide = command&0xE0 == 0x20 && (command&15 == 4 || command&15 == 9)
	switch command {
	case 0x20, 0x21, 0x24:
		a.begin(false, 1, d)
	case 0x30, 0x31, 0x34:
		a.begin(true, 1, d)
	case 0xC4, 0x29:
		a.begin(false, a.multiple, d)
	case 0xC5, 0x39:
		a.begin(true, a.multiple, d)
	case 0xC6:
		if count := a.registers[ataCount]; count > ataMaxMultiple || count&(count-1) != 0 {
			a.fail(ataAborted)
		} else {
			a.multiple = count
		}
	case 0xEC:
		a.identify(d)
	case 0x90: // diagnostics
		a.registers = newDrive().registers
		a.registers[ataError] = 1
	case 0xE5: // check power mode
		a.registers[ataCount] = 0xFF
	case 0x10, 0x40, 0x41, 0x42, 0x70, 0x91, 0xE0, 0xE1, 0xE2, 0xE3, 0xE7, 0xEA, 0xEF:
		// Seeking, verifying, power saving, flushing and features have nothing to do.
	default:
		a.fail(ataAborted)
	}
}

func (a *drive) fail(reason uint8) {
	a.status, a.registers[ataError], a.pending, a.left = 0x40|ataFailed, reason, true, 0
}

// extent decodes the first sector and the count of a command.
func (a *drive) extent(g disk.Geometry) (first uint64, count uint32) {
	address := func(r *[8]uint8) uint64 { return uint64(r[ataHigh])<<16 | uint64(r[ataMiddle])<<8 | uint64(r[ataLow]) }
	first, head := address(&a.registers), a.registers[ataSelect]&15
	count = uint32(a.registers[ataCount]-1) + 1
	switch {
	case a.wide:
		return address(&a.previous)<<24 | first, uint32(uint16(a.previous[ataCount])<<8+uint16(a.registers[ataCount])-1) + 1
	case a.registers[ataSelect]&ataUseLBA != 0:
		return uint64(head)<<24 | first, count
	}
	return g.LBA(int(first>>8), int(head), int(first&0xFF)), count
}

func (a *drive) begin(writing bool, block uint8, d *disk.Disk) {
	first, count := a.extent(d.Physical())
	switch {
	case block == 0, first >= d.Sectors() || uint64(count) > d.Sectors()-first:
		a.fail(ataAborted)
	default:
		a.sector, a.left, a.block, a.done = first, count, uint32(block), 0
		a.writing, a.pending = writing, !writing
		a.open(d)
	}
}

// open starts the transfer of one sector.
func (a *drive) open(d *disk.Disk) {
	a.offset, a.status = 0, ataIdle|ataDataRequest
	if !a.writing {
		d.Read(a.sector, &a.buffer)
	}
}

// transfer moves one word through the data port, in the direction of the command.
func (a *drive) transfer(writing bool, v uint16, d *disk.Disk) uint16 {
	if a.left == 0 || writing != a.writing || !a.selected() {
		return 0
	}
	if writing {
		binary.LittleEndian.PutUint16(a.buffer[a.offset:], v)
	}
	v = binary.LittleEndian.Uint16(a.buffer[a.offset:])
	if a.offset += 2; a.offset < disk.SectorSize {
		return v
	}
	if writing && !d.Write(a.sector, &a.buffer) {
		a.fail(ataAborted)
		return v
	}
	a.sector, a.left, a.done = a.sector+1, a.left-1, a.done+1
	a.registers[ataCount] = uint8(a.left)
	if a.left == 0 {
		a.status, a.pending = ataIdle, a.pending || writing
		return v
	}
	a.pending = a.pending || a.done%a.block == 0
	a.open(d)
	return v
}

// identify fills the buffer with the answer to IDENTIFY DEVICE.
func (a *drive) identify(d *disk.Disk) {
	g, sectors := d.Physical(), d.Sectors()
	reachable, narrow := uint64(g.Cylinders*g.Heads*g.Sectors), min(sectors, 1<<28-1)
	words := [disk.SectorSize / 2]uint16{
		0: 0x0040, 1: uint16(g.Cylinders), 3: uint16(g.Heads), 6: uint16(g.Sectors),
		47: 0x8000 | ataMaxMultiple, 48: 1, 49: 0x0200, // 32-bit I/O; LBA and no DMA
		53: 1, 54: uint16(g.Cylinders), 55: uint16(g.Heads), 56: uint16(g.Sectors),
		57: uint16(reachable), 58: uint16(reachable >> 16), 59: 0x100 | uint16(a.multiple),
		60: uint16(narrow), 61: uint16(narrow >> 16),
		80: 0x00F0, 83: 0x7400, 84: 0x4000, 86: 0x3400, 87: 0x4000, // ATA-4 to 7; flushing and 48-bit addresses
		100: uint16(sectors), 101: uint16(sectors >> 16), 102: uint16(sectors >> 32),
	}
	text := func(field []uint16, s string) {
		padded := []byte(s + "                                        ")
		for i := range field {
			field[i] = binary.BigEndian.Uint16(padded[2*i:])
		}
	}
	text(words[10:20], "BL00001")
	text(words[23:27], "1.0")
	text(words[27:47], "BOOTLAB HARDDISK")
	for i, word := range words {
		binary.LittleEndian.PutUint16(a.buffer[2*i:], word)
	}
	a.offset, a.left, a.writing, a.status = 0, 1, false, ataIdle|ataDataRequest
}
