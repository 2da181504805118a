// Package emu runs x86 machine code: a PC that boots a disk image, and a Linux
// process that runs an x86-64 ELF executable. A PC's time is virtual, so the
// same image and input always give the same run. A process gets the host's date
// and new random bytes, unless its environment has SOURCE_DATE_EPOCH, and sees
// the host's files as they are.
package emu

import (
	"time"

	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/jit"
)

// Engine selects how instructions are executed. Every engine gives the same run.
type Engine uint8

// The engines.
const (
	// EngineAuto translates hot code to host code where the host allows it.
	EngineAuto Engine = iota
	// EngineInterpreter never translates.
	EngineInterpreter
	// EngineJIT translates every block before it first runs, to test the translator.
	EngineJIT
)

// attach gives a processor the engine. A host that has no translator interprets.
// It returns false if there is one, but the guest's memory is too large for it.
func (e Engine) attach(c *cpu.CPU) bool {
	return e == EngineInterpreter || !jit.Supported || jit.Attach(c, jit.Options{Eager: e == EngineJIT}) != nil
}

// Limits end a run with StatusLimit. A zero field is no limit.
type Limits struct {
	Timeout  time.Duration // on the host's clock
	MaxSteps uint64        // instructions
}

// Statuses that come from the emulator and not from the guest.
const (
	StatusLimit  = 124 // a limit was reached
	StatusCrash  = 126 // the PC crashed
	StatusSignal = 128 // plus the signal of which a Linux guest died
)

// Result tells how a run ended.
type Result struct {
	// Status is the guest's own exit status, 0 at rest, or one of the Status values.
	Status int
	// Report explains a limit, crash or signal: the cause, the registers and the
	// last jumps. It is empty when the guest ended normally.
	Report string
	// Steps is the number of instructions executed.
	Steps uint64
}
