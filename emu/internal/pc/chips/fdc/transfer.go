package fdc

import (
	"bytes"

	"example.com/bootlab/emu/internal/pc/disk"
)

type operation uint8

const (
	reading operation = iota
	writing
	verifying
	scanningEqual
	scanningLow
	scanningHigh
)

// The bytes of a command that moves sectors, after the drive's.
const (
	atCylinder = 2 + iota
	atSide
	atSector
	atSizeCode
	atLastSector
	atGap
	atLength
)

const (
	multiTrack = 0x80 // in the first byte
	sizeCode   = 2    // 512 bytes
)

// transfer is the execution phase of such a command.
type transfer struct {
	operation     operation
	length, moved int // in bytes
	buffer        disk.Sector
	supplied      disk.Sector // by the host, for a scan
}

func (c *Controller) beginTransfer(op operation) {
	c.selectDrive()
	asked := head{cylinder: c.command[atCylinder], side: c.command[atSide], sector: c.command[atSector]}
	length := c.transferLength()
	if st1, ok := c.find(asked); !ok {
		c.report(asked, st0Abnormal, st1, 0)
		return
	}
	if c.rate != c.disk().DataRate() || length <= 0 {
		c.report(asked, st0Abnormal, st1NoAddressMark, 0)
		return
	}
	if op == writing && c.disk().ReadOnly() {
		c.finish(st0Abnormal|st0SeekEnd, st1NotWritable, 0)
		return
	}
	c.transfer = transfer{operation: op, length: length}
	switch {
	case op == verifying:
		c.transferByDMA(length)
	case c.output&outputDMA != 0:
		c.phase = waitingPhase
		c.dma.Request(true)
	default:
		c.phase = dataPhase
		c.interrupt()
	}
}

// transferLength is the most bytes that the command moves. DMA may end it sooner.
func (c *Controller) transferLength() int {
	const maxSizeCode = 7
	if c.command[atSizeCode] == 0 {
		return int(c.command[atLength])
	}
	last := int(c.command[atLastSector])
	sectors := last - int(c.command[atSector]) + 1
	if c.command[0]&multiTrack != 0 {
		sectors += last
	}
	return sectors * 128 << min(c.command[atSizeCode], maxSizeCode)
}

// find moves the head to a sector, or tells why the disk has none such.
func (c *Controller) find(place head) (st1 uint8, ok bool) {
	shape := c.shape()
	switch {
	case int(place.cylinder) >= shape.Cylinders || int(place.side) >= shape.Heads:
		return 0, false
	case int(place.sector) > shape.Sectors:
		return st1EndOfCylinder, false
	case place.sector == 0:
		return st1NoData, false
	}
	if place.cylinder != c.head().cylinder {
		c.st0 |= st0SeekEnd
	}
	c.moveTo(place.cylinder, place.side, place.sector)
	return 0, true
}

// transferByDMA runs the whole execution phase, up to the channel's count.
func (c *Controller) transferByDMA(count int) (moved int) {
	t := &c.transfer
	if c.phase == dataPhase || t.moved >= t.length { // the guest made the request, through the DMA controller
		return 0
	}
	t.length = min(t.length, count)
	for {
		size := min(t.length-t.moved, disk.SectorSize)
		c.loadSector()
		switch t.operation {
		case reading:
			c.dma.Store(t.moved, t.buffer[:size])
		case writing:
			c.dma.Load(t.moved, t.buffer[:size])
		case verifying:
		default:
			c.dma.Load(t.moved, t.supplied[:size])
		}
		t.moved += size
		if !c.endSector(size) {
			return t.moved
		}
	}
}

// moveByte is an access to the data register in the execution phase.
func (c *Controller) moveByte(value uint8) uint8 {
	c.bus.Idle.Changed()
	t := &c.transfer
	offset := t.moved % disk.SectorSize
	if offset == 0 {
		c.loadSector()
	}
	switch t.operation {
	case reading:
		value = t.buffer[offset]
	case writing:
		t.buffer[offset] = value
	default:
		t.supplied[offset] = value
	}
	t.moved++
	if offset+1 == disk.SectorSize || t.moved == t.length {
		c.endSector(offset + 1)
	}
	return value
}

func (c *Controller) lba() uint64 {
	h := c.head()
	return c.shape().LBA(int(h.cylinder), int(h.side), int(h.sector))
}

// loadSector fills the buffer, unless all of it is about to be replaced.
func (c *Controller) loadSector() {
	c.bus.Idle.UsedDisk()
	t := &c.transfer
	clear(t.buffer[:])
	if c.disk() != nil && (t.operation != writing || t.length-t.moved < disk.SectorSize) {
		c.disk().Read(c.lba(), &t.buffer)
	}
}

// endSector follows the last byte that moves of a sector. It reports whether the transfer goes on.
func (c *Controller) endSector(size int) bool {
	t := &c.transfer
	st2 := uint8(0)
	switch {
	case t.operation == writing && (c.disk() == nil || !c.disk().Write(c.lba(), &t.buffer)):
		c.finish(st0Abnormal|st0SeekEnd, 0, 0)
		return false
	case t.operation >= scanningEqual:
		st2 = t.scan(size)
		if st2 != st2ScanMissed {
			c.finish(0, 0, st2)
			return false
		}
	}
	// QEMU names the last sector after a read without DMA, and otherwise the next.
	if size < disk.SectorSize || c.phase == dataPhase && t.operation == reading && t.moved == t.length {
		c.finish(0, 0, st2)
		return false
	}
	next, reachable := c.nextSector()
	if reachable && t.moved < t.length {
		c.find(next)
		return true
	}
	// The head stays on its cylinder. QEMU seeks here and says so in ST0, which Linux 0.11 takes for an error.
	c.moveTo(c.head().cylinder, next.side, next.sector)
	c.report(next, 0, 0, st2)
	return false
}

// scan compares the disk's bytes with the host's, and returns ST2.
func (t *transfer) scan(size int) uint8 {
	order := bytes.Compare(t.buffer[:size], t.supplied[:size])
	switch {
	case order == 0:
		return st2ScanHit
	case order < 0 && t.operation == scanningLow, order > 0 && t.operation == scanningHigh:
		return 0
	}
	return st2ScanMissed
}

// nextSector returns the one after the head's, and whether the transfer may go on to it.
func (c *Controller) nextSector() (next head, reachable bool) {
	h, shape := c.head(), c.shape()
	bothSides := c.command[0]&multiTrack != 0
	switch {
	case int(h.sector) < shape.Sectors && h.sector != c.command[atLastSector]:
		return head{cylinder: h.cylinder, side: h.side, sector: h.sector + 1}, true
	case !bothSides:
		return head{cylinder: h.cylinder + 1, side: h.side, sector: 1}, false
	case h.side == 0 && shape.Heads > 1:
		return head{cylinder: h.cylinder, side: 1, sector: 1}, true
	}
	return head{cylinder: h.cylinder + 1, sector: 1}, shape.Heads > 1 && int(h.cylinder)+1 < shape.Cylinders
}

// formatTrack fills the sectors that the track has. An image cannot take another layout.
func (c *Controller) formatTrack() {
	const atSectors, atFiller = 3, 5
	side := c.selectDrive()
	if st1, ok := c.find(head{cylinder: c.head().cylinder, side: side, sector: 1}); !ok {
		c.finish(st0Abnormal, st1, 0)
		return
	}
	c.bus.Idle.UsedDisk()
	if !c.disk().Fill(c.lba(), min(int(c.command[atSectors]), c.shape().Sectors), c.command[atFiller]) {
		c.finish(st0Abnormal, st1NotWritable, 0)
		return
	}
	c.finish(0, 0, 0)
}

// finish ends a command with the result that tells where the head is.
func (c *Controller) finish(st0, st1, st2 uint8) { c.report(*c.head(), st0, st1, st2) }

func (c *Controller) report(place head, st0, st1, st2 uint8) {
	c.transfer.length = 0
	c.st0 = c.st0&^(st0Side|3) | st0 | c.head().side<<2 | c.selected
	c.reply(c.st0, st1, st2, place.cylinder, place.side, place.sector, sizeCode)
	c.interrupt()
}
