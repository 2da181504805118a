package emu

import (
	"context"
	"errors"

	"example.com/bootlab/emu/internal/linux"
	"example.com/bootlab/emu/internal/pc"
	"example.com/bootlab/emu/internal/profile"
)

// StartProfile makes Run sample the guest's instructions, with their callers.
func (p *PC) StartProfile() { p.sampler = profile.New(p.machine.CPU, p.options.Debug) }

// Profile returns a file in pprof's format, which counts the instructions from StartProfile until now.
func (p *PC) Profile() ([]byte, error) { return encodeProfile(p.sampler) }

// StartProfile is as for a PC.
func (p *Process) StartProfile() { p.sampler = profile.New(p.guest.CPU, p.guest.DebugInfo()) }

// Profile is as for a PC.
func (p *Process) Profile() ([]byte, error) { return encodeProfile(p.sampler) }

func encodeProfile(sampler *profile.Sampler) ([]byte, error) {
	if sampler == nil {
		return nil, errors.New("there is no profile: call StartProfile before Run")
	}
	return sampler.Encode()
}

// runSampled runs the machine, and stops it for each sample of a profile.
func (p *PC) runSampled(bounds pc.Until) pc.Stop {
	m := p.machine
	if p.sampler == nil {
		return p.runWatched(bounds)
	}
	for {
		slice := bounds
		slice.Steps = earlier(bounds.Steps, p.sampler.Sample())
		stop := p.runWatched(slice)
		if stop.Reason != pc.Reached || m.CPU.Steps < slice.Steps || slice.Steps == bounds.Steps {
			return stop
		}
	}
}

// runSampled runs the process up to a count of instructions, and stops it for each sample of a profile.
func (p *Process) runSampled(ctx context.Context, limit uint64) linux.Ending {
	if p.sampler == nil {
		return p.guest.Run(ctx, limit)
	}
	for {
		due := min(p.sampler.Sample(), limit)
		end := p.guest.Run(ctx, due-p.guest.CPU.Steps)
		if end.Reason != linux.OutOfSteps || due == limit {
			return end
		}
	}
}
