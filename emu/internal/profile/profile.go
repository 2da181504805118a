// Package profile counts a guest's instructions by function and caller. It samples
// by the count of instructions, so the same run gives the same profile.
package profile

import (
	"encoding/binary"
	"math/rand/v2"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu/internal/backtrace"
	"example.com/bootlab/emu/internal/cpu"
)

const (
	// The first exactSteps instructions are each a sample. Then the mean gap
	// between samples grows with the run, up to longestGap.
	exactSteps   = 1 << 12
	longestGap   = 1 << 14
	deepestStack = 64
)

// Sampler gathers a profile.
type Sampler struct {
	cpu      *cpu.CPU
	unwinder *backtrace.Unwinder
	// jitter keeps the samples from falling in step with a loop.
	jitter *rand.PCG

	locations   []location
	locationIDs map[location]uint64
	samples     []*sample
	byStack     map[string]*sample

	// current stands for the instructions from the count since to the count due.
	current    *sample
	since, due uint64
}

type location struct {
	backtrace.Frame
	inROM bool
}

// sample is a stack, as the IDs of its locations in protobuf's packed form.
type sample struct {
	stack        []byte
	instructions uint64
}

// New returns a Sampler whose first sample is due at once.
func New(c *cpu.CPU, debug *source.DebugInfo) *Sampler {
	return &Sampler{
		cpu: c, unwinder: backtrace.New(debug), jitter: rand.NewPCG(1, 1),
		locationIDs: map[location]uint64{}, byStack: map[string]*sample{},
	}
}

// Sample takes one if it is due, and returns the count of instructions at which to call it again.
func (s *Sampler) Sample() (due uint64) {
	steps := s.cpu.Steps
	if steps < s.due {
		return s.due
	}
	s.settle()
	var stack []byte
	for _, frame := range s.unwinder.Frames(s.cpu, deepestStack) {
		stack = binary.AppendUvarint(stack, s.locationID(frame))
	}
	s.current = s.byStack[string(stack)]
	if s.current == nil {
		s.current = &sample{stack: stack}
		s.byStack[string(stack)] = s.current
		s.samples = append(s.samples, s.current)
	}
	s.due = steps + 1 + s.jitter.Uint64()%(1+2*min(steps/exactSteps, longestGap))
	return s.due
}

// settle gives the current sample the instructions that have run since it was taken.
func (s *Sampler) settle() {
	if s.current != nil && s.cpu.Steps > s.since {
		s.current.instructions += s.cpu.Steps - s.since
	}
	s.since = s.cpu.Steps
}

func (s *Sampler) locationID(frame backtrace.Frame) uint64 {
	l := location{Frame: frame}
	if frame.Info == nil {
		physical, mapped := s.cpu.Physical(frame.PC)
		l.inROM = mapped && s.cpu.Memory().IsROM(physical)
	}
	if s.locationIDs[l] == 0 {
		s.locations = append(s.locations, l)
		s.locationIDs[l] = uint64(len(s.locations))
	}
	return s.locationIDs[l]
}
