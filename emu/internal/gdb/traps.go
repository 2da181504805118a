package gdb

import (
	"fmt"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/mem"
	"example.com/bootlab/emu/internal/symbols"
)

// Limits on what gdb may set at one time.
const (
	MaxBreakpoints = 1 << 16
	MaxWatchpoints = 256
	// MaxWatched is the size of one watchpoint.
	MaxWatched = 1 << 20
)

// breakKinds is a set of the two kinds of breakpoint, which differ only in name.
type breakKinds uint8

const (
	software breakKinds = 1 << iota
	hardware
)

// traps are the places at which the user wants to stop. None of them changes
// guest memory. They are handed to the CPU only for the runs that need them.
type traps struct {
	cpu         *cpu.CPU
	debug       *source.DebugInfo
	breakpoints map[uint64]breakKinds
	// aliases has the other addresses at which a breakpoint's code may run, each with the breakpoint's own.
	aliases map[uint64]uint64
	watches watches
	vectors [256]bool

	armed    map[uint64]bool
	catching bool
	caught   string // describes the interrupt at which the CPU has stopped
	// passInterrupt is the count of steps during an INT instruction that has been reported.
	passInterrupt uint64
}

func newTraps(c *cpu.CPU, debug *source.DebugInfo, process bool) traps {
	return traps{
		cpu: c, debug: debug, watches: watches{cpu: c, process: process},
		breakpoints: map[uint64]breakKinds{}, aliases: map[uint64]uint64{}, armed: map[uint64]bool{},
	}
}

// clear removes all traps.
func (t *traps) clear() {
	t.disarm()
	*t = newTraps(t.cpu, t.debug, t.watches.process)
}

// signExtended undoes what a gdb that expects 32-bit code does to an address in a 64-bit higher-half kernel.
func signExtended(addr uint64) uint64 { return uint64(int32(addr)) }

// findAliases must be called once the breakpoints have changed. truncated tells that gdb sends 32 bits of an address.
func (t *traps) findAliases(truncated bool) {
	clear(t.aliases)
	for addr := range t.breakpoints {
		if load, moved := symbols.LoadAddress(t.debug, addr); moved {
			t.aliases[load] = addr
		}
		if truncated && addr>>31 == 1 {
			t.aliases[signExtended(addr)] = addr
		}
	}
}

func (t *traps) breaksAt(pc uint64) bool {
	if t.breakpoints[pc] != 0 {
		return true
	}
	linked, aliased := t.aliases[pc]
	return aliased && (pc == signExtended(linked) || symbols.Locate(t.cpu, t.debug, pc).Addr == linked)
}

// arm prepares for a run at full speed.
func (t *traps) arm() {
	for pc := range t.armed {
		if t.breakpoints[pc] == 0 && t.aliases[pc] == 0 {
			t.cpu.ClearBreakpoint(pc)
			delete(t.armed, pc)
		}
	}
	for pc := range t.breakpoints {
		t.armBreakpoint(pc)
	}
	for pc := range t.aliases {
		t.armBreakpoint(pc)
	}
	t.watches.enabled = true
	t.catching = true
}

func (t *traps) armBreakpoint(pc uint64) {
	if !t.armed[pc] {
		t.cpu.SetBreakpoint(pc)
		t.armed[pc] = true
	}
}

// armWatches prepares for single steps, between which the caller looks for breakpoints.
func (t *traps) armWatches() {
	t.watches.enabled = true
	t.catching = false
}

func (t *traps) disarm() {
	for pc := range t.armed {
		t.cpu.ClearBreakpoint(pc)
	}
	clear(t.armed)
	t.watches.disable()
	t.catching = false
}

// catches reports whether the CPU is to stop at an interrupt.
func (t *traps) catches(vector uint8, kind cpu.InterruptKind) bool {
	if !t.catching || !t.vectors[vector] {
		return false
	}
	switch kind {
	case cpu.Software:
		if t.cpu.Steps == t.passInterrupt {
			return false
		}
		t.caught = fmt.Sprintf("INT %02Xh is next, with AX=%04X", vector, t.cpu.Reg16(cpu.AX))
	case cpu.Hardware:
		t.caught = fmt.Sprintf("a device has raised interrupt %02Xh", vector)
	case cpu.Exception:
		t.caught = fmt.Sprintf("exception %02Xh, %s: %s", vector, cpu.Fault{Vector: vector}.Name(), t.cpu.LastFault().Reason)
	}
	return true
}

// explain completes a machine's event with what the traps have seen, and drops one that is none of the user's.
func (t *traps) explain(e event) event {
	switch {
	case e.kind == atInterrupt && t.caught != "":
		e.message = t.caught
	case e.kind == atInterrupt: // the timeline asked for the stop
		e = event{}
	case e.kind == atBreakpoint && !t.breaksAt(t.cpu.PC()): // other code is at an alias
		e = event{}
	case e.kind == watched && e.hit.Watched&mem.Mapping != 0:
		e = event{}
	}
	t.caught = ""
	// A service or a system call can meet a watch after the CPU's last look.
	hit, met := t.cpu.Memory().TakeHit()
	if met && hit.Watched&mem.Mapping == 0 && (!e.ends() || e.atRest()) && e.kind != watched {
		e = event{kind: watched, hit: hit}
	}
	if e.kind == watched {
		e.hit.Addr = t.watches.linear(e.hit)
	}
	return e
}
