package schedule

import (
	"math"

	"example.com/bootlab/emu/internal/pc/bus"
)

// A seed moves a timer interrupt to another instruction by stalling the processor there until the timer
// is due. Timers keep their periods, and the guest only seems slower.
const (
	// The stalls take at most one part in stallShare of the guest's time, apart from the first few.
	stallShare = 8
	freeStalls = 2

	// The points that are tried lie up to 2 to a power apart, which grows after this many in vain.
	pointsPerScale    = 128
	largestPointScale = 22
)

// NoPoint is later than any instruction.
const NoPoint = math.MaxUint64

type preemption struct {
	point      uint64 // a count of instructions
	pointScale uint64
	pointsLeft int
	stalls     int
	stalled    bus.Time
}

// Point is the count of instructions at which AtPoint wants to be called.
func (s *Scheduler) Point() uint64 {
	if !s.seeded {
		return NoPoint
	}
	return s.point
}

// Interrupted draws the points afresh, since what follows an interrupt or the start may be short.
func (s *Scheduler) Interrupted(steps uint64) {
	const smallest, choices = 1, 16
	if s.seeded {
		s.pointScale = smallest + s.below(choices)
		s.pointsLeft = pointsPerScale
		s.drawPoint(steps)
	}
}

func (s *Scheduler) drawPoint(steps uint64) {
	s.pointsLeft--
	if s.pointsLeft == 0 {
		s.pointsLeft = pointsPerScale
		s.pointScale = min(s.pointScale+2, largestPointScale)
	}
	s.point = steps + 1 + s.below(1<<s.pointScale)
}

// AtPoint returns how long to stall. The next timer interrupt that the guest could take here is due at a time, or Never.
func (s *Scheduler) AtPoint(steps uint64, now, due bus.Time) bus.Time {
	if due == bus.Never || due <= now {
		s.drawPoint(steps)
		return 0
	}
	stall := due - now
	if s.stalls >= freeStalls && s.stalled+stall > now/stallShare {
		s.point = NoPoint // until the next interrupt
		return 0
	}
	if s.stalls >= freeStalls {
		s.stalled += stall
	}
	s.stalls++
	s.drawPoint(steps)
	return stall
}
