package ata

import (
	"encoding/binary"
	"fmt"

	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/disk"
)

// The packet commands, from SCSI's multimedia set.
const (
	testUnitReady       = 0x00
	requestSense        = 0x03
	inquiry             = 0x12
	startStopUnit       = 0x1B
	preventRemoval      = 0x1E
	readCapacity        = 0x25
	read10              = 0x28
	seek                = 0x2B
	readTOC             = 0x43
	getConfiguration    = 0x46
	getEventStatus      = 0x4A
	readDiscInformation = 0x51
	modeSense           = 0x5A
	read12              = 0xA8
	readDVDStructure    = 0xAD
	setSpeed            = 0xBB
	mechanismStatus     = 0xBD
	readCD              = 0xBE
)

type packet [packetSize]byte

func (p *packet) word(at int) int    { return int(binary.BigEndian.Uint16(p[at:])) }
func (p *packet) long(at int) uint32 { return binary.BigEndian.Uint32(p[at:]) }

func (d *drive) hasMedium() bool { return d.disk.Blocks() > 0 && !d.cd.trayOpen }

func (d *drive) executePacket() {
	p := new(packet(d.transfer.buffer[:]))
	switch p[0] {
	case testUnitReady, readCapacity, read10, seek, readTOC, readDiscInformation, read12, readDVDStructure, readCD:
		if !d.hasMedium() {
			d.endPacket(noMedium)
			return
		}
		d.useMedium(p)
	case requestSense:
		const currentError = 0xF0
		d.reply([]byte{0: currentError, 2: uint8(d.cd.sense >> 8), 7: 10, 12: uint8(d.cd.sense), 17: 0}, int(p[4]))
	case inquiry:
		d.inquire(p)
	case startStopUnit:
		d.moveTray(p)
	case preventRemoval:
		d.cd.locked = p[4]&1 != 0
		d.endPacket(0)
	case getConfiguration:
		d.describeProfiles(p)
	case getEventStatus:
		d.describeEvents(p)
	case modeSense:
		d.describeMode(p)
	case setSpeed:
		d.endPacket(0)
	case mechanismStatus:
		d.reply([]byte{5: 1, 7: 0}, p.word(8)) // one slot
	default:
		d.endPacket(unknownCommand)
	}
}

func (d *drive) useMedium(p *packet) {
	switch p[0] {
	case testUnitReady:
		d.endPacket(0)
	case readCapacity:
		lastBlock := binary.BigEndian.AppendUint32(nil, uint32(d.disk.Blocks()-1))
		d.reply(binary.BigEndian.AppendUint32(lastBlock, disk.BlockSize), 8)
	case read10:
		d.replyWithBlocks(p.long(2), uint32(p.word(7)), disk.BlockSize)
	case read12:
		d.replyWithBlocks(p.long(2), p.long(6), disk.BlockSize)
	case readCD:
		d.readCD(p)
	case seek:
		d.endPacket(bus.BitIf(uint64(p.long(2)) >= d.disk.Blocks(), blockOutOfRange))
	case readTOC:
		d.describeTracks(p)
	case readDiscInformation:
		if p[1]&7 != 0 {
			d.endPacket(invalidField)
			return
		}
		d.reply([]byte{0, 32, 0x0E, 1, 1, 1, 1, 0x20, 33: 0}, p.word(7)) // a closed disc with one track
	case readDVDStructure:
		d.endPacket(incompatibleFormat)
	}
}

func (d *drive) readCD(p *packet) {
	const nothing, userData, everything = 0x00, 0x10, 0xF8
	first, count := p.long(2), p.long(5)&0xFFFFFF
	switch p[9] & everything {
	case nothing:
		d.endPacket(0)
	case userData:
		d.replyWithBlocks(first, count, disk.BlockSize)
	case everything:
		d.replyWithBlocks(first, count, rawBlockSize)
	default:
		d.endPacket(invalidField)
	}
}

func (d *drive) inquire(p *packet) {
	const vitalData = 0x01
	if p[1]&vitalData != 0 {
		d.endPacket(invalidField)
		return
	}
	header := []byte{0x05, 0x80, 0, 0x21, 31, 0, 0, 0} // a removable CD drive, ATAPI-2
	d.reply(fmt.Appendf(header, "%-8s%-16s%-4s", vendor, vendor+" DVD-ROM", revision), int(p[4]))
}

func (d *drive) moveTray(p *packet) {
	const start, loadOrEject, powerCondition = 0x01, 0x02, 0xF0
	opens := p[4]&start == 0
	switch {
	case p[4]&loadOrEject == 0 || p[4]&powerCondition != 0:
	case opens && d.cd.locked && !d.cd.trayOpen:
		d.endPacket(removalPrevented)
		return
	default:
		d.cd.trayOpen = opens
	}
	d.endPacket(0)
}

// describeProfiles tells that the drive reads CDs and DVDs, and which of them it holds.
func (d *drive) describeProfiles(p *packet) {
	const cd, dvd, maxCDBlocks = 0x08, 0x10, 80 * 60 * 75
	if p.word(2) != 0 {
		d.endPacket(invalidField)
		return
	}
	current := bus.BitIf(d.disk.Blocks() > 0, uint8(cd))
	if d.disk.Blocks() > maxCDBlocks {
		current = dvd
	}
	d.reply([]byte{
		0, 0, 0, 16, 0, 0, 0, current,
		0, 0, 3, 8,
		0, dvd, bus.BitIf(current == dvd, uint8(1)), 0,
		0, cd, bus.BitIf(current == cd, uint8(1)), 0,
	}, p.word(7))
}

func (d *drive) describeEvents(p *packet) {
	const polled, mediaClass, mediaEvent, noEvent = 0x01, 0x10, 4, 0x80
	const trayOpen, mediumPresent = uint8(1), uint8(2)
	switch {
	case p[1]&polled == 0:
		d.endPacket(invalidField)
	case p[4]&mediaClass == 0:
		d.reply([]byte{0, 0, noEvent, mediaClass}, p.word(7))
	default:
		status := bus.BitIf(d.cd.trayOpen, trayOpen) | bus.BitIf(d.hasMedium(), mediumPresent)
		d.reply([]byte{0, 4, mediaEvent, mediaClass, 0, status, 0, 0}, p.word(7))
	}
}

func (d *drive) describeMode(p *packet) {
	const errorRecovery, audioControl, capabilities, savedValues = 0x01, 0x0E, 0x2A, 0xC0
	var page []byte
	switch p[2] {
	case errorRecovery:
		page = []byte{errorRecovery, 6, 0, 5, 7: 0} // five retries
	case audioControl:
		page = []byte{audioControl, 14, 15: 0}
	case capabilities:
		// It reads every kind of disc at four times the first speed, and has a tray that locks.
		tray := 0x29 | bus.BitIf(d.cd.locked, uint8(2))
		page = []byte{capabilities, 20, 0x3B, 0, 0x71, 0x60, tray, 0, 0x02, 0xC0, 0, 2, 0x02, 0, 0x02, 0xC0, 21: 0}
	default:
		if p[2]&savedValues == savedValues {
			d.endPacket(cannotSave)
		} else {
			d.endPacket(invalidField)
		}
		return
	}
	d.reply(append([]byte{0, uint8(len(page) + 6), 0x70, 7: 0}, page...), p.word(7))
}

// timeOf is the place of a block in minutes, seconds and frames.
func timeOf(block uint64) []byte {
	const framesPerSecond, leadIn = 75, 150
	frames := block + leadIn
	return []byte{uint8(frames / framesPerSecond / 60), uint8(frames / framesPerSecond % 60), uint8(frames % framesPerSecond)}
}

// describeTracks is the table of contents: one session with one track of data.
func (d *drive) describeTracks(p *packet) {
	const tracks, sessions, raw = 0, 1, 2
	const asTime, dataTrack, leadOut = 0x02, 0x14, 0xAA
	table := []byte{0, 0, 1, 1}
	add := func(block uint64, fields ...byte) {
		table = append(table, fields...)
		if p[1]&asTime != 0 {
			table = append(append(table, 0), timeOf(block)...)
		} else {
			table = binary.BigEndian.AppendUint32(table, uint32(block))
		}
	}
	format, firstTrack := p[9]>>6|p[2]&0x0F, p[6] // the older standard has the format in byte 9
	switch {
	case format == tracks && (firstTrack <= 1 || firstTrack == leadOut):
		if firstTrack != leadOut {
			add(0, 0, dataTrack, 1, 0)
		}
		add(d.disk.Blocks(), 0, dataTrack|2, leadOut, 0)
	case format == sessions:
		table = append(table, make([]byte, 8)...)
	case format == raw:
		table = append(table, 1, dataTrack, 0, 0xA0, 0, 0, 0, 0, 1, 0, 0) // the first track
		table = append(table, 1, dataTrack, 0, 0xA1, 0, 0, 0, 0, 1, 0, 0) // the last
		add(d.disk.Blocks(), 1, dataTrack, 0, 0xA2, 0, 0, 0)
		add(0, 1, dataTrack, 0, 1, 0, 0, 0)
	default:
		d.endPacket(invalidField)
		return
	}
	table[1] = uint8(len(table) - 2)
	d.reply(table, p.word(7))
}
