package bus

import (
	"math"
	"math/bits"
	"time"
)

// Time is guest time, in cycles of a 100 MHz clock. Every instruction takes one.
type Time uint64

// Spans of guest time.
const (
	Microsecond Time = 100
	Millisecond      = 1000 * Microsecond
	Second           = 1000 * Millisecond
	Minute           = 60 * Second

	// Never is later than any event.
	Never Time = math.MaxUint64
)

const cycleLength = time.Second / time.Duration(Second)

// Clock is the virtual clock. The board points it at the counters of the processor that is running.
type Clock struct {
	// Steps counts the cycles in which an instruction ran, and Stalls all the others.
	Steps, Stalls *uint64
}

// Now is the time since power-on.
func (c *Clock) Now() Time { return Time(*c.Steps + *c.Stalls) }

// Stall moves the clock on with no instruction run.
func (c *Clock) Stall(span Time) { *c.Stalls += uint64(span) }

// TimeOf converts a duration, rounding up.
func TimeOf(d time.Duration) Time {
	return (Time(max(d, 0)) + Time(cycleLength) - 1) / Time(cycleLength)
}

// Duration converts t to the unit that callers use.
func (t Time) Duration() time.Duration {
	return time.Duration(min(t, Time(math.MaxInt64/cycleLength))) * cycleLength
}

// Pulses counts the periods of a chip's own clock that are complete at t.
func (t Time) Pulses(hertz uint64) uint64 {
	hi, lo := bits.Mul64(uint64(t), hertz)
	if hi >= uint64(Second) {
		return math.MaxUint64
	}
	pulses, _ := bits.Div64(hi, lo, uint64(Second))
	return pulses
}

// TimeOfPulse is the first time at which Pulses returns n.
func TimeOfPulse(n, hertz uint64) Time {
	hi, lo := bits.Mul64(n, uint64(Second))
	if hi >= hertz {
		return Never
	}
	t, remainder := bits.Div64(hi, lo, hertz)
	if remainder != 0 && Time(t) != Never {
		t++
	}
	return Time(t)
}
