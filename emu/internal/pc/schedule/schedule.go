// Package schedule decides, from a seed, where processors change turns and where timer interrupts land.
//
// With seed 0 the processors go round in order, in long turns. Any other seed divides the run into epochs,
// as rr's chaos mode does. Each has its own scale for the length of a turn, from one instruction up, and some
// starve a processor. Some mix all scales, so that one processor is stopped at an arbitrary instruction while another
// runs far ahead, which is the order that probabilistic concurrency testing shows most races to need.
package schedule

import (
	"math/bits"
	"math/rand/v2"
)

const (
	// The turns of seed 0 are short when a processor has just woken, since another may give it little time to
	// answer. They then grow, so that few end in a kernel's rare races. Each takes up to twice its length,
	// so that none ends in step with a loop of the guest's.
	firstPlainTurn = 1 << 10
	plainRound     = 1 << 19 // is shared among the busy processors

	turnsPerEpoch = 64
	// The largest scale grows with each epoch, so that a short program is cut finely too.
	firstScale, lastScale = 4, 16
	nobody                = -1
)

// Set has a bit for each processor.
type Set uint8

func (s Set) has(n int) bool { return s&(1<<n) != 0 }

// With adds a processor.
func (s Set) With(n int) Set { return s | 1<<n }

// Without takes one away.
func (s Set) Without(n int) Set { return s &^ (1 << n) }

// Scheduler is plain data, so a copy goes on as the original would.
type Scheduler struct {
	seeded       bool
	random       rand.PCG
	epoch        epoch
	largestScale uint64
	plainTurn    uint64
	preemption
}

type epoch struct {
	turnsLeft int
	scale     uint64 // turns take up to 2 to this power of instructions
	mixed     bool   // each turn has a scale of its own
	starved   int
}

// New returns the scheduler for a seed.
func New(seed uint64) Scheduler {
	s := Scheduler{seeded: seed != 0}
	// Neighbouring seeds must not begin alike, so the generator is seeded from another.
	mixer := rand.NewPCG(seed, bits.Reverse64(seed))
	mixer.Uint64()
	s.random.Seed(mixer.Uint64(), mixer.Uint64())
	s.epoch.starved = nobody
	return s
}

// Seeded reports whether the seed is other than 0.
func (s *Scheduler) Seeded() bool { return s.seeded }

func (s *Scheduler) below(n uint64) uint64 {
	hi, _ := bits.Mul64(s.random.Uint64(), n)
	return hi
}

// Woken tells that a processor has been started, or has joined one that ran alone.
func (s *Scheduler) Woken() { s.plainTurn = 0 }

// TurnLength returns the instructions that the next turn may take, among this many processors, of which some are busy.
func (s *Scheduler) TurnLength(processors, busy int) uint64 {
	if !s.seeded {
		s.plainTurn = min(max(2*s.plainTurn, firstPlainTurn), plainRound/uint64(max(busy, 2)))
		return s.plainTurn + s.below(s.plainTurn)
	}
	if s.epoch.turnsLeft == 0 {
		s.beginEpoch(processors)
	}
	s.epoch.turnsLeft--
	scale := s.epoch.scale
	if s.epoch.mixed {
		scale = s.below(s.largestScale + 1)
	}
	return 1 + s.below(1<<scale)
}

// Extension returns how much longer a turn goes on that has ended in a repeated instruction with these rounds
// left. Clearing and copying take most of a kernel's steps, and one round is as good a place to stop as
// another. So such a turn mostly ends a little after it, where what was cleared or copied is handed on.
func (s *Scheduler) Extension(rounds uint64) uint64 {
	const oneStaysIn, scales = 8, 7
	if rounds == 0 || rounds > 1<<lastScale || s.below(oneStaysIn) == 0 {
		return 0
	}
	return rounds + s.below(2<<s.below(scales))
}

func (s *Scheduler) beginEpoch(processors int) {
	const oneStarvesIn = 4
	s.largestScale = min(max(s.largestScale+1, firstScale), lastScale)
	s.epoch = epoch{turnsLeft: turnsPerEpoch, starved: nobody}
	s.epoch.scale = s.below(s.largestScale + 1)
	s.epoch.mixed = s.below(2) == 0
	if s.below(oneStarvesIn) == 0 {
		s.epoch.starved = int(s.below(uint64(processors)))
	}
}

// Next chooses among the other processors that are awake, of which there is at least one.
// The last may keep its turn, if it was cut short and the only other is starved.
func (s *Scheduler) Next(last int, others Set, cutShort bool) int {
	if !s.seeded || !cutShort {
		return nth(others, last+1, 0)
	}
	if s.epoch.starved != nobody {
		others = others.Without(s.epoch.starved)
	}
	if others == 0 {
		return last
	}
	return nth(others, 0, s.below(uint64(bits.OnesCount8(uint8(others)))))
}

// nth goes round a set that is not empty, from a processor on, and passes over this many members.
func nth(set Set, from int, skip uint64) int {
	const size = 8
	for n := from % size; ; n = (n + 1) % size {
		switch {
		case !set.has(n):
		case skip == 0:
			return n
		default:
			skip--
		}
	}
}
