package pit

import (
	"cmp"
	"math"

	"example.com/bootlab/emu/internal/pc/bus"
)

const (
	hertz   = 1193182
	noPulse = math.MaxUint64
)

// Counting modes of the 8254.
const (
	modeTerminalCount = iota
	modeOneShot
	modeRate
	modeSquareWave
	modeSoftwareStrobe
	modeHardwareStrobe
)

// Which bytes of a count are read and written.
const (
	accessLatch = iota
	accessLow
	accessHigh
	accessBoth
)

// Fields of a control word, below the channel's number, and the bits above them in a status.
const (
	decimalBit   = 0x01
	modeShift    = 1
	accessShift  = 4
	channelShift = 6

	nullCount  uint8 = 0x40
	outputHigh uint8 = 0x80
)

// counter is one channel of the timer. It is never clocked: its value and
// output are worked out from the pulse at which it started.
type counter struct {
	control      uint8 // the low six bits of the control word
	mode, access uint8
	decimal      bool
	gate         bool
	loaded       bool   // a count has been written since the mode
	running      bool   // in modes 1 and 5, the gate has risen too
	period       uint64 // 1 to 65536
	nextPeriod   uint64 // the count that was written last; in modes 1 and 5 it waits for the gate
	start        uint64 // the pulse at which counting began
	pausedAt     uint64 // the pulse at which the gate fell

	lowByte       uint8
	writeHigh     bool
	readHigh      bool
	latch         uint16
	latched       bool
	status        uint8
	statusLatched bool
}

// program carries out a control word. The counter then waits for a count.
func (c *counter) program(control uint8) {
	const modeBits, accessBits, ignoredInPeriodicModes = 7, 3, 4
	mode := control >> modeShift & modeBits
	if mode > modeHardwareStrobe {
		mode &^= ignoredInPeriodicModes
	}
	*c = counter{
		control: control & (1<<channelShift - 1),
		mode:    mode,
		access:  control >> accessShift & accessBits,
		decimal: control&decimalBit != 0,
		gate:    c.gate,
	}
}

func (c *counter) triggered() bool { return c.mode == modeOneShot || c.mode == modeHardwareStrobe }
func (c *counter) periodic() bool  { return c.mode == modeRate || c.mode == modeSquareWave }

func (c *counter) modulus() uint64 {
	if c.decimal {
		return 10000
	}
	return 1 << 16
}

func (c *counter) elapsed(now uint64) uint64 {
	switch {
	case !c.running:
		return 0
	case !c.gate && !c.triggered():
		return c.pausedAt - c.start
	}
	return now - c.start
}

func (c *counter) value(now uint64) uint16 {
	elapsed := c.elapsed(now)
	modulus := c.modulus()
	left := c.period + modulus - elapsed%modulus
	if c.running && c.periodic() {
		if c.mode == modeSquareWave {
			elapsed *= 2
		}
		left = c.period - elapsed%c.period
	}
	left %= modulus
	if c.decimal {
		return uint16(toBCD(int(left/100)))<<8 | uint16(toBCD(int(left%100)))
	}
	return uint16(left)
}

func (c *counter) output(now uint64) bool {
	if !c.running {
		return c.mode != modeTerminalCount
	}
	elapsed := c.elapsed(now)
	switch c.mode {
	case modeTerminalCount, modeOneShot:
		return elapsed >= c.period
	case modeRate:
		return !c.gate || elapsed%c.period != c.period-1
	case modeSquareWave:
		return !c.gate || elapsed%c.period < (c.period+1)/2
	}
	return elapsed != c.period
}

// nextRise returns the first pulse after now at which the output goes high.
func (c *counter) nextRise(now uint64) uint64 {
	if !c.running || !c.gate && !c.triggered() {
		return noPulse
	}
	if c.periodic() {
		return now + c.period - c.elapsed(now)%c.period
	}
	rise := c.start + c.period
	if c.mode >= modeSoftwareStrobe {
		rise++
	}
	if rise <= now {
		return noPulse
	}
	return rise
}

// nextChange returns a pulse before which the output stays as it is.
func (c *counter) nextChange(now uint64) uint64 {
	rise := c.nextRise(now)
	switch {
	case rise == noPulse || !c.output(now):
		return rise
	case c.mode == modeSquareWave:
		return rise - c.period/2
	}
	return rise - 1
}

func (c *counter) setGate(high bool, now uint64) {
	switch {
	case high == c.gate:
	case !high:
		c.pausedAt = now
	case c.triggered() || c.periodic():
		c.start = now
		c.period = c.nextPeriod
		c.running = c.loaded
	default:
		c.start += now - c.pausedAt
	}
	c.gate = high
}

func (c *counter) latchCount(now uint64) {
	if !c.latched {
		c.latch = c.value(now)
		c.latched = true
		c.readHigh = false
	}
}

func (c *counter) latchStatus(now uint64) {
	if !c.statusLatched {
		c.status = bus.BitIf(c.output(now), outputHigh) | bus.BitIf(!c.loaded || c.period != c.nextPeriod, nullCount) | c.control
		c.statusLatched = true
	}
}

func (c *counter) read(now uint64) uint8 {
	if c.statusLatched {
		c.statusLatched = false
		return c.status
	}
	value := c.latch
	if !c.latched {
		value = c.value(now)
	}
	if c.access == accessHigh || c.readHigh {
		value >>= 8
	}
	c.readHigh = c.access == accessBoth && !c.readHigh
	c.latched = c.latched && c.readHigh
	return uint8(value)
}

func (c *counter) write(v uint8, now uint64) {
	switch {
	case c.access == accessLow:
		c.load(v, 0, now)
	case c.access == accessHigh:
		c.load(0, v, now)
	case c.writeHigh:
		c.writeHigh = false
		c.load(c.lowByte, v, now)
	default:
		c.writeHigh = true
		c.lowByte = v
		c.running = c.running && c.mode != modeTerminalCount // in that mode the first byte stops it
	}
}

// load takes a count. In modes 2 and 3 it starts at once, as in QEMU; the chip would end its period first.
func (c *counter) load(low, high uint8, now uint64) {
	count := uint64(high)<<8 | uint64(low)
	if c.decimal {
		count = uint64(fromBCD(high)*100 + fromBCD(low))
	}
	c.nextPeriod = cmp.Or(count, c.modulus())
	c.loaded = true
	if c.triggered() && c.running {
		return
	}
	c.period = c.nextPeriod
	c.running = !c.triggered()
	c.start = now
	c.pausedAt = now
}

func toBCD(n int) uint8   { return uint8(n/10<<4 | n%10) }
func fromBCD(v uint8) int { return int(v>>4)*10 + int(v&15) }
