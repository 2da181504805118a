package ata

import "example.com/bootlab/emu/internal/pc/disk"

// takers are the kinds of drive that have a command.
type takers uint8

const (
	hardDisks takers = 1 << iota
	cdDrives
)

type command struct {
	takers       takers
	run          func(*drive)
	movesSectors bool
	wide         bool // it has 48-bit addresses
}

const deviceReset = 0x08

func commandFor(code uint8) command {
	if narrow, isWide := narrowForm(code); isWide {
		c := commandFor(narrow)
		c.takers = hardDisks
		c.wide = true
		return c
	}
	switch code {
	case 0x20, 0x21:
		return command{takers: hardDisks, run: (*drive).readSingly, movesSectors: true}
	case 0x30, 0x31, 0x3C:
		return command{takers: hardDisks, run: (*drive).writeSingly, movesSectors: true}
	case 0xC4:
		return command{takers: hardDisks, run: (*drive).readMultiple, movesSectors: true}
	case 0xC5:
		return command{takers: hardDisks, run: (*drive).writeMultiple, movesSectors: true}
	case 0xC8, 0xC9:
		return command{takers: hardDisks, run: (*drive).readByDMA, movesSectors: true}
	case 0xCA, 0xCB:
		return command{takers: hardDisks, run: (*drive).writeByDMA, movesSectors: true}
	case 0x10, 0x40, 0x41, 0x70, 0xF5: // recalibrate, verify, seek, and freeze the security settings
		return command{takers: hardDisks, run: func(d *drive) { d.finish(statusIdle) }}
	case 0x94, 0x95, 0x96, 0x97, 0x99, 0xE0, 0xE1, 0xE2, 0xE3, 0xE6: // stand by, idle and sleep
		return command{takers: hardDisks, run: func(d *drive) { d.finish(statusReady) }}
	case 0x98, 0xE5:
		return command{takers: hardDisks, run: (*drive).checkPowerMode}
	case 0x91:
		return command{takers: hardDisks, run: (*drive).setGeometry}
	case 0xC6:
		return command{takers: hardDisks, run: (*drive).setMultiple}
	case 0xF8:
		return command{takers: hardDisks, run: (*drive).readLastAddress}
	case 0xEC:
		return command{takers: hardDisks, run: (*drive).identify}
	case 0xE7: // flush the cache
		return command{takers: hardDisks | cdDrives, run: func(d *drive) { d.finish(statusIdle) }}
	case 0x90:
		return command{takers: hardDisks | cdDrives, run: (*drive).runDiagnostic}
	case 0xEF:
		return command{takers: hardDisks | cdDrives, run: (*drive).setFeature}
	case deviceReset:
		return command{takers: cdDrives, run: (*drive).resetDevice}
	case 0xA0:
		return command{takers: cdDrives, run: (*drive).awaitPacket}
	case 0xA1:
		return command{takers: cdDrives, run: (*drive).identify}
	}
	return command{}
}

// narrowForm returns the older command that does the same as one of the 48-bit set.
func narrowForm(code uint8) (narrow uint8, isWide bool) {
	forms := [256]uint8{0x24: 0x20, 0x25: 0xC8, 0x27: 0xF8, 0x29: 0xC4, 0x34: 0x30, 0x35: 0xCA, 0x39: 0xC5, 0x42: 0x40, 0xEA: 0xE7}
	return forms[code], forms[code] != 0
}

func (d *drive) execute(code uint8) {
	const readSectors, identifyDevice = 0x20, 0xEC
	if d.status&statusData != 0 && (code != deviceReset || !d.isCD()) {
		return
	}
	c, kind := commandFor(code), hardDisks
	if d.isCD() {
		kind = cdDrives
	}
	d.err = 0
	d.transfer.wide = c.wide
	d.transfer.byDMA = false
	switch {
	case d.isCD() && (code == readSectors || code == identifyDevice): // the standard's way to find a CD drive
		d.sign()
		d.abort()
	case d.disk == nil || c.takers&kind == 0:
		d.abort()
	default:
		c.run(d)
	}
}

func (d *drive) checkPowerMode() {
	const active = 0xFF
	d.registers[regCount] = active
	d.finish(statusIdle)
}

// setGeometry is INITIALIZE DEVICE PARAMETERS.
func (d *drive) setGeometry() {
	d.geometry = disk.Geometry{
		Cylinders: d.geometry.Cylinders,
		Heads:     int(d.registers[regSelect]&selectHead) + 1,
		Sectors:   int(d.registers[regCount]),
	}
	d.finish(statusIdle)
}

func (d *drive) setMultiple() {
	count := d.registers[regCount]
	if count > maxMultiple || count&(count-1) != 0 {
		d.abort()
		return
	}
	d.multiple = count
	d.finish(statusIdle)
}

// readLastAddress is READ NATIVE MAX ADDRESS.
func (d *drive) readLastAddress() {
	last := d.disk.Sectors() - 1
	if !d.transfer.wide {
		last = min(last, maxNarrowAddress)
	}
	d.setAddress(last)
	d.finish(statusIdle)
}

func (d *drive) runDiagnostic() {
	d.diagnose()
	if !d.isCD() {
		d.channel.interrupt()
	}
}

func (d *drive) resetDevice() {
	d.reset()
	d.status = 0
}

// The kinds of transfer mode, in the top five bits of its number.
const (
	modeDefault    = 0
	modePIO        = 1
	modeSingleWord = 2
	modeMultiword  = 4
	modeUltra      = 8
)

func (d *drive) setFeature() {
	const setTransferMode, cacheOn, cacheOff = 0x03, 0x02, 0x82
	feature := d.registers[regFeatures]
	switch feature {
	case setTransferMode:
		switch d.registers[regCount] >> 3 {
		case modeDefault, modePIO, modeSingleWord, modeMultiword, modeUltra:
			d.transferMode = d.registers[regCount]
		default:
			d.abort()
			return
		}
	case cacheOn, cacheOff:
		d.writeCache = feature == cacheOn
	case 0x05, 0x85, 0x42, 0xC2, 0x55, 0xAA, 0x66, 0xCC, 0x67, 0x69, 0x96, 0x9A:
		// Power saving, noise, reading ahead, what a reset restores and some old no-ops have nothing to do.
	default:
		d.abort()
		return
	}
	d.finish(statusIdle)
}
