package emu

import (
	"context"
	"debug/elf"
	"errors"
	"fmt"
	"net"
	"slices"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu/internal/gdb"
	"example.com/bootlab/emu/internal/linux"
	"example.com/bootlab/emu/internal/pc/bus"
)

// statusKilled is that of a guest that gdb has killed, as if by SIGKILL.
const statusKilled = StatusSignal + 9

// Debug runs the guest to its end under gdb, which connects to the listener with
// `target remote`. Until then the guest stands still. Whoever can connect controls
// the guest, so listen on loopback. Debug closes the listener. A gdb that has
// no file of its own loads the symbols at path, unless that is empty.
func (p *PC) Debug(ctx context.Context, listener net.Listener, path string) (Result, error) {
	defer p.limitTime(ctx)()
	p.watching = false
	machine, options := p.forGDB()
	options.Executable = path
	machine.Ended = func() { p.LogNotes(p.running) }
	outcome, err := gdb.Serve(p.running, listener, machine, options)
	if outcome == gdb.Killed || err != nil || p.err != nil {
		p.flushStreams()
		return Result{Status: statusKilled, Steps: p.machine.CPU.Steps}, errors.Join(err, p.err)
	}
	stop, err := p.Run(ctx, Until{}) // it finds the run over, and tells how
	return stop.Result, err
}

func (p *PC) forGDB() (*gdb.PC, gdb.Options) {
	machine := &gdb.PC{Machine: p.machine, Debug: p.options.Debug, Monitor: *p.sharedMonitor(), Input: p.pollInput, Live: p.options.LiveUnderGDB}
	return machine, gdb.Options{MaxSteps: p.options.Limits.MaxSteps, Always64: p.options.GDB64 || has64BitObject(p.options.Debug)}
}

func has64BitObject(debug *source.DebugInfo) bool {
	return debug != nil && slices.ContainsFunc(debug.Objects, func(o *source.Object) bool { return o.ELF.Class == elf.ELFCLASS64 })
}

// Attach gives the guest to a gdb that has connected, from now until it leaves or the guest ends, and closes conn.
// Run then tells of any end. As in QEMU, a guest at rest goes on waiting, and $pc and $sp are offsets.
// attend is called about every 20 ms, of guest
// time or while the guest stands of the host's. It may look at the PC, queue input and sleep, but not run or reset it.
func (p *PC) Attach(ctx context.Context, conn net.Conn, attend func(running bool)) (Departure, error) {
	p.running = ctx
	p.watching = false
	machine, options := p.forGDB()
	options.Attend = attend
	p.debugged = machine
	outcome := gdb.ServeShared(ctx, conn, machine, options)
	p.debugged = nil
	switch outcome {
	case gdb.Killed:
		return Killed, p.err
	case gdb.Disconnected:
		return HungUp, p.err
	default:
		return Detached, p.err
	}
}

// Departure tells how a debugger has left its guest.
type Departure uint8

// The departures.
const (
	Detached Departure = iota // it let the guest go, or saw it end
	HungUp                    // its connection closed
	Killed                    // it asked for the end of the run
)

func (p *PC) pollInput(line bus.Input) (data []byte, open bool) {
	data, err := p.feeds[line].next(p.running, false)
	if err != nil {
		p.fail(fmt.Errorf("cannot read the guest's input: %w", err))
	}
	return data, !p.feeds[line].ended
}

// Debug is Run under gdb, as PC.Debug describes.
func (p *Process) Debug(ctx context.Context, listener net.Listener, path string) (Result, error) {
	if p.ended {
		return Result{}, errors.Join(errors.New("the process has already run"), listener.Close())
	}
	limited := ctx
	if p.limits.Timeout > 0 {
		var cancel context.CancelFunc
		limited, cancel = context.WithTimeout(ctx, p.limits.Timeout)
		defer cancel()
	}
	machine := gdb.NewProcess(p.guest)
	outcome, err := gdb.Serve(limited, listener, machine, gdb.Options{MaxSteps: p.limits.MaxSteps, Executable: path})
	switch {
	case outcome == gdb.Ended && machine.End.Reason == linux.Paused:
		return p.finish(linux.Ending{Reason: linux.OutOfSteps, PC: p.guest.CPU.PC()})
	case outcome == gdb.Ended:
		return p.finish(machine.End)
	case outcome == gdb.Cancelled && err == nil && ctx.Err() == nil:
		return p.finish(linux.Ending{Reason: linux.Interrupted, PC: p.guest.CPU.PC()})
	}
	p.ended = true
	return Result{Status: statusKilled, Steps: p.guest.CPU.Steps}, errors.Join(err, context.Cause(ctx), p.guest.Finish())
}
