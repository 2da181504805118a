package fdc

import "example.com/bootlab/emu/internal/pc/bus"

// Bits of the status bytes.
const (
	st0Side     = 0x04
	st0SeekEnd  = 0x20
	st0Abnormal = 0x40
	st0Invalid  = 0x80
	st0Polled   = 0xC0

	st1NoAddressMark = 0x01
	st1NotWritable   = 0x02
	st1NoData        = 0x04
	st1EndOfCylinder = 0x80

	st2ScanMissed = 0x04
	st2ScanHit    = 0x08

	st3Always    = 0x28
	st3Track0    = 0x10
	st3Protected = 0x40
)

// command is a row of the command set. Bits of the first byte outside the mask are options.
type command struct {
	code, mask uint8
	parameters uint8
	run        func(*Controller)
}

const driveSpecification = 0x8E

var commands = [...]command{
	{0x06, 0x1F, 8, func(c *Controller) { c.beginTransfer(reading) }},
	{0x05, 0x3F, 8, func(c *Controller) { c.beginTransfer(writing) }},
	{0x02, 0xBF, 8, func(c *Controller) { c.beginTransfer(reading) }}, // a whole track
	{0x16, 0x1F, 8, func(c *Controller) { c.beginTransfer(verifying) }},
	{0x11, 0x1F, 8, func(c *Controller) { c.beginTransfer(scanningEqual) }},
	{0x19, 0x1F, 8, func(c *Controller) { c.beginTransfer(scanningLow) }},
	{0x1D, 0x1F, 8, func(c *Controller) { c.beginTransfer(scanningHigh) }},
	{0x0C, 0x1F, 8, (*Controller).refuseDeletedData},
	{0x09, 0x3F, 8, (*Controller).refuseDeletedData},
	{0x0D, 0xBF, 5, (*Controller).formatTrack},
	{0x0A, 0xBF, 1, (*Controller).readID},
	{0x07, 0xFF, 1, (*Controller).recalibrate},
	{0x0F, 0xFF, 2, (*Controller).seek},
	{0x8F, 0xBF, 2, (*Controller).seekRelative},
	{0x08, 0xFF, 0, (*Controller).senseInterrupt},
	{0x04, 0xFF, 1, (*Controller).senseDrive},
	{0x03, 0xFF, 2, (*Controller).specify},
	{0x13, 0xFF, 3, (*Controller).configure},
	{0x12, 0xFF, 1, (*Controller).setPerpendicular},
	{0x14, 0x7F, 0, (*Controller).lock},
	{0x17, 0xFF, 1, (*Controller).setPowerDown},
	{0x0E, 0xFF, 0, func(c *Controller) { c.reply(c.dump()...) }},
	{0x2E, 0xFF, 0, (*Controller).save},
	{0x4E, 0xFF, 16, (*Controller).restore},
	{0x10, 0xFF, 0, func(c *Controller) { c.reply(0x90) }}, // the version
	{0x18, 0xFF, 0, func(c *Controller) { c.reply(0x41) }}, // the part: an 82078
	{0x33, 0xFF, 1, func(*Controller) {}},                  // the option of ISO formats
	{driveSpecification, 0xFF, 5, (*Controller).specifyDrives},
}

func (c *Controller) takeCommandByte(value uint8) {
	const lastSpecification = 0x80
	c.command[c.received] = value
	c.received++
	for _, row := range commands {
		if c.command[0]&row.mask != row.code {
			continue
		}
		endsEarly := row.code == driveSpecification && c.received > 1 && value&lastSpecification != 0
		if c.received > row.parameters || endsEarly {
			row.run(c)
			c.received = 0
		}
		return
	}
	c.reply(st0Invalid)
}

// selectDrive acts on the second byte of a command, and returns the side that it names.
func (c *Controller) selectDrive() (side uint8) {
	c.selected = c.command[1] & outputDrive
	return c.command[1] >> 2 & 1
}

func (c *Controller) recalibrate() {
	c.selectDrive()
	c.moveTo(0, 0, 1)
	c.endSeek()
}

func (c *Controller) seek() {
	c.selectDrive()
	c.moveTo(c.command[2], c.head().side, c.head().sector)
	c.endSeek()
}

func (c *Controller) seekRelative() {
	const inwards = 0x40
	c.selectDrive()
	h, steps := c.head(), int(c.command[2])
	if c.command[0]&inwards == 0 {
		steps = -steps
	}
	cylinder := max(min(int(h.cylinder)+steps, c.shape().Cylinders-1), 0)
	c.moveTo(uint8(cylinder), h.side, h.sector)
	c.endSeek()
}

func (c *Controller) endSeek() {
	c.st0 |= st0SeekEnd
	c.interrupt()
}

func (c *Controller) senseInterrupt() {
	const polledDrives = 4
	switch {
	case c.unreported > 0:
		c.reply(st0Polled+polledDrives-c.unreported, c.head().cylinder)
		c.unreported--
	case c.pending:
		c.reply(c.st0&^(st0Side|3)|c.selected, c.head().cylinder)
	default:
		c.reply(st0Invalid)
	}
	c.endInterrupt()
}

func (c *Controller) senseDrive() {
	side := c.selectDrive()
	c.head().side = side
	st3 := st3Always | side<<2 | c.selected
	st3 |= bus.BitIf(c.head().cylinder == 0, uint8(st3Track0))
	st3 |= bus.BitIf(c.disk() != nil && c.disk().ReadOnly(), uint8(st3Protected))
	c.reply(st3)
}

func (c *Controller) readID() {
	const rotationDelay = 20 * bus.Millisecond
	side := c.selectDrive()
	c.head().side = side
	c.phase = waitingPhase
	c.rotation.Set(c.bus.Now() + rotationDelay)
}

func (c *Controller) foundID() {
	sectors := uint8(c.shape().Sectors)
	if sectors != 0 {
		c.head().sector = c.head().sector%sectors + 1
	}
	if sectors == 0 || c.rate != c.disk().DataRate() {
		c.finish(st0Abnormal, st1NoAddressMark, 0)
		return
	}
	c.finish(0, 0, 0)
}

// specify keeps its choice of DMA in DOR, as QEMU does. Many drivers ask for no DMA
// by mistake, and work because they then write DOR to start the motor.
func (c *Controller) specify() {
	c.stepRate = c.command[1] >> 4
	c.headLoad = c.command[2] >> 1
	c.output = c.output&^outputDMA | bus.BitIf(c.command[2]&1 == 0, uint8(outputDMA))
}

func (c *Controller) specifyDrives() {
	const noResult = 0x40
	if c.command[c.received-1]&noResult == 0 {
		c.reply(0, 0, 0, 0)
	}
}

func (c *Controller) configure() {
	c.configuration = c.command[2]
	c.precompensation = c.command[3]
}

func (c *Controller) setPerpendicular() {
	const overwrite = 0x80
	if c.command[1]&overwrite != 0 {
		c.perpendicular = c.command[1] & 7
	}
}

func (c *Controller) lock() {
	c.locked = c.command[0]&0x80 != 0
	c.reply(bus.BitIf(c.locked, uint8(0x10)))
}

func (c *Controller) setPowerDown() {
	c.powerDown = c.command[1]
	c.reply(c.powerDown)
}

// dump is the answer to DUMPREG.
func (c *Controller) dump() []uint8 {
	return []uint8{
		c.heads[0].cylinder, c.heads[1].cylinder, 0, 0,
		c.stepRate, c.headLoad<<1 | bus.BitIf(c.output&outputDMA != 0, uint8(1)),
		uint8(c.shape().Sectors), bus.BitIf(c.locked, uint8(0x80)) | c.perpendicular<<2,
		c.configuration, c.precompensation,
	}
}

func (c *Controller) save() {
	c.reply(c.rate, 0)
	c.result.Push(c.dump()...)
	c.result.Push(c.powerDown, 0, 0, 0)
}

// restore takes back what save gave.
func (c *Controller) restore() {
	saved := c.command[1:]
	c.rate = saved[0] & rateBits
	c.heads[0].cylinder = saved[2]
	c.heads[1].cylinder = saved[3]
	c.settings = settings{
		stepRate: saved[6], headLoad: saved[7] >> 1, locked: saved[9]&0x80 != 0, perpendicular: saved[9] >> 2 & 7,
		configuration: saved[10], precompensation: saved[11], powerDown: saved[12],
	}
}

// refuseDeletedData fails, since an image has no marks for deleted data.
func (c *Controller) refuseDeletedData() { c.finish(st0Abnormal|st0SeekEnd, 0, 0) }
