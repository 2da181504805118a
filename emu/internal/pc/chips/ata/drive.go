package ata

import (
	"encoding/binary"

	"example.com/bootlab/emu/internal/pc/disk"
)

// Registers of the task file, as offsets from its first port.
const (
	regError = 1 + iota
	regCount
	regLow
	regMiddle
	regHigh
	regSelect
	regStatus

	regFeatures = regError
	regCommand  = regStatus
)

// Bits of the status, error and select registers.
const (
	statusError = 0x01
	statusData  = 0x08
	statusReady = 0x40
	statusIdle  = 0x50 // ready, and seek complete

	errorAborted = 0x04

	selectHead   = 0x0F
	selectSlave  = 0x10
	selectLBA    = 0x40
	selectAlways = 0xA0
)

const maxMultiple = 16

type driveState struct {
	registers   [regStatus]uint8
	previous    [regStatus]uint8 // the high bytes of 48-bit commands
	status, err uint8

	geometry     disk.Geometry // by which cylinders, heads and sectors are counted
	multiple     uint8         // sectors in a block of READ and WRITE MULTIPLE
	transferMode uint8         // as SET FEATURES numbers them
	writeCache   bool

	transfer transfer
	cd       cdState
}

// drive is a place on a cable. One with no disk still has registers.
type drive struct {
	driveState
	disk    *disk.Disk
	place   disk.Place
	channel *channel
}

type transferKind uint8

const (
	noTransfer transferKind = iota
	sendingSectors
	sendingIdentity
	sendingReply // to a packet
	receivingSectors
	receivingPacket
)

// transfer is data on its way through the buffer.
type transfer struct {
	kind          transferKind
	byDMA         bool
	buffer        [rawBlockSize]byte
	position, end int // in the buffer

	next uint64 // the sector, or the block of a CD, that is moved next
	left uint32 // how many more there are
	// A burst is what one interrupt announces. It counts sectors, or for a packet bytes.
	burstSize, burstLeft uint32

	wide      bool // the command has 48-bit addresses
	blockSize int  // of a CD, raw or not
}

func (d *drive) isCD() bool { return d.disk != nil && d.disk.Kind() == disk.CD }

func (d *drive) powerOn() {
	const ultraDMA5 = 0x45
	d.driveState = driveState{transferMode: ultraDMA5, writeCache: true}
	if d.disk != nil {
		d.geometry = d.disk.Physical()
	}
	d.reset()
}

func (d *drive) reset() {
	d.registers = [regStatus]uint8{regSelect: selectAlways}
	d.previous = [regStatus]uint8{}
	d.status = statusIdle
	d.err = 0
	d.multiple = maxMultiple
	d.transfer.kind = noTransfer
	d.cd = cdState{}
	d.sign()
}

// sign leaves the values by which drivers tell the kinds of drive apart.
func (d *drive) sign() {
	signature := uint16(0)
	switch {
	case d.disk == nil:
		signature = 0xFFFF
	case d.isCD():
		signature = 0xEB14
	}
	d.registers[regSelect] &^= selectHead
	d.registers[regCount] = 1
	d.registers[regLow] = 1
	binary.LittleEndian.PutUint16(d.registers[regMiddle:], signature)
}

// diagnose is the end of a reset, and of EXECUTE DEVICE DIAGNOSTIC.
func (d *drive) diagnose() {
	const passed = 1
	d.registers[regSelect] = selectAlways
	d.sign()
	d.err = passed
	d.status = statusIdle
	if d.isCD() {
		d.status = 0
	}
}

// finish ends a command with an interrupt.
func (d *drive) finish(status uint8) {
	d.transfer.kind = noTransfer
	d.status = status
	d.channel.interrupt()
}

func (d *drive) abort() {
	d.err = errorAborted
	d.finish(statusReady | statusError)
}

// open starts a transfer of the first bytes of the buffer.
func (d *drive) open(kind transferKind, size int) {
	d.transfer.kind = kind
	d.transfer.position = 0
	d.transfer.end = size
	d.status = statusIdle | statusData
}

func (t *transfer) sends() bool { return t.kind >= sendingSectors && t.kind <= sendingReply }

func (d *drive) isSending() bool   { return d.transfer.sends() && !d.transfer.byDMA }
func (d *drive) isReceiving() bool { return d.transfer.kind >= receivingSectors && !d.transfer.byDMA }

func (d *drive) sendWord() uint16 {
	word := binary.LittleEndian.Uint16(d.transfer.buffer[d.transfer.position:])
	d.advance(2)
	return word
}

func (d *drive) receiveWord(word uint16) {
	binary.LittleEndian.PutUint16(d.transfer.buffer[d.transfer.position:], word)
	d.advance(2)
}

// advance follows the move of some bytes of the buffer.
func (d *drive) advance(size int) {
	t := &d.transfer
	t.position += size
	switch {
	case t.kind == sendingReply:
		d.continueReply(size)
	case t.position < t.end:
	case t.kind == sendingSectors:
		d.sentSector()
	case t.kind == receivingSectors:
		d.receivedSector()
	case t.kind == receivingPacket:
		d.executePacket()
	default:
		t.kind = noTransfer
		d.status = statusIdle
	}
}
