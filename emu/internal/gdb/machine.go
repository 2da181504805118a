// Package gdb is a stub for gdb's remote protocol, for a PC and for a Linux
// process. It can run backwards: since a guest's run is repeatable, any past
// moment is reached by going back to a checkpoint and running on from there.
package gdb

import (
	"context"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/mem"
	"example.com/bootlab/emu/internal/monitor"
)

// Machine is what differs between a PC and a process.
type Machine interface {
	processor() *cpu.CPU
	selectProcessor(n int)
	// run goes on until the CPU has done so many steps in all. A replay takes its
	// input from the log, and shows nothing outside. It stops before a processor of which stopsTurn says so.
	run(ctx context.Context, until uint64, replay bool, stopsTurn func(processor int) bool) event

	// mark starts an epoch of the memory's history.
	mark() mem.Mark
	// save returns a function that puts back all but memory, and the bytes that it holds on to.
	save() (restore func(), size uint64)
	// diverge tells that the guest is being changed from outside, so that what was logged after now will not happen.
	diverge()
	// forget drops what was logged before a count of steps.
	forget(steps uint64)
	logSize() uint64

	// symbols are those that the stub itself uses, or nil.
	symbols() *source.DebugInfo
	// hidden reports whether code belongs to the firmware, which a step passes over.
	hidden(pc uint64) bool
	// expectsInput reports whether input may still come to a guest that waits for it.
	expectsInput() bool
	// commands are the monitor commands that only this machine has.
	commands(d *debugger) []monitor.Command
}

type eventKind uint8

const (
	reached      eventKind = iota // the moment that was asked for
	interrupted                   // by the context
	atBreakpoint                  // the next instruction has one
	atInterrupt                   // the CPU's hook asked for it
	watched                       // the last instruction met a watchpoint
	trapped                       // a process ran int3
	atTurn                        // of the processor that was waited for
	historyStart                  // there is no going further back

	// The run ends with any of these, unless the user steps in.
	waiting // for input
	resting
	exited
	crashed
	limited
)

// event is why the guest has stopped.
type event struct {
	kind      eventKind
	processor int     // that ran last
	hit       mem.Hit // of watched, with a linear address
	message   string  // for the user
	signal    signal  // of crashed
	pc        uint64  // of crashed: the instruction to blame
	status    int     // of the whole run, if it ends here
}

func (e event) atRest() bool { return e.kind == waiting || e.kind == resting }
func (e event) isTrap() bool {
	return e.kind == atBreakpoint || e.kind == atInterrupt || e.kind == watched
}
func (e event) ends() bool { return e.kind >= waiting }

// debugStop is the event for a stop of the CPU's.
func debugStop(c *cpu.CPU, stop cpu.Stop) event {
	switch stop {
	case cpu.StopWatch:
		return event{kind: watched, hit: c.WatchHit}
	case cpu.StopYield:
		return event{kind: atTurn}
	case cpu.StopInterrupt:
		return event{kind: atInterrupt}
	default:
		return event{kind: atBreakpoint}
	}
}

// signal is numbered as in gdb's protocol, which differs from Linux.
type signal uint8

const (
	sigINT  signal = 2
	sigILL  signal = 4
	sigTRAP signal = 5
	sigFPE  signal = 8
	sigSEGV signal = 11
	sigSTOP signal = 17
	sigTTIN signal = 21
	sigXCPU signal = 24
)

// Statuses of a run, as package emu has them.
const (
	statusLimit  = 124
	statusCrash  = 126
	statusSignal = 128
)
