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
	machine := &gdb.PC{Machine: p.machine, Debug: p.options.Debug, Monitor: *p.sharedMonitor(), Input: p.pollInput}
	options := gdb.Options{MaxSteps: p.options.Limits.MaxSteps, Executable: path, Always64: p.options.GDB64 || has64BitObject(p.options.Debug)}
	outcome, err := gdb.Serve(p.running, listener, machine, options)
	if outcome == gdb.Killed || err != nil || p.err != nil {
		p.flushStreams()
		return Result{Status: statusKilled, Steps: p.machine.CPU.Steps}, errors.Join(err, p.err)
	}
	stop, err := p.Run(ctx, Until{}) // it finds the run over, and tells how
	return stop.Result, err
}

func has64BitObject(debug *source.DebugInfo) bool {
	return debug != nil && slices.ContainsFunc(debug.Objects, func(o *source.Object) bool { return o.ELF.Class == elf.ELFCLASS64 })
}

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
