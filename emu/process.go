package emu

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu/internal/linux"
	"example.com/bootlab/emu/internal/profile"
	"example.com/bootlab/emu/internal/report"
)

// ProcessOptions describe the world that a Linux program finds. The zero value
// gives it the current folder, no input and no environment, and drops its output.
type ProcessOptions struct {
	Engine Engine // how instructions are executed
	Limits Limits // on the whole run

	// Path is the executable's file, if it has one. The guest sees it as /proc/self/exe.
	Path string
	// Args is argv, the program's name included.
	Args []string
	// Env holds the environment, as NAME=VALUE. SOURCE_DATE_EPOCH in it fixes
	// the date and the random bytes, so that every run is the same.
	Env []string
	// WorkDir is the guest's current folder; empty means the host's. The guest
	// may use it and Dirs, and read the system's library folders.
	WorkDir string
	Dirs    []string // more folders that it may use
	// Memory caps the bytes that the guest may have mapped; 0 means 4 GiB.
	Memory uint64

	// The standard files. Through an *os.File the guest sees a terminal or a
	// regular file as such. A read or write that blocks is left behind when a
	// run is stopped.
	Stdin          io.Reader
	Stdout, Stderr io.Writer // nil discards
	// InheritFiles makes the guest the heir of this program's descriptors, as exec
	// would: it gets the files and pipes above 2 that the program was started
	// with, and a pipe that it closes, even a standard one, is closed for the program too.
	InheritFiles bool
	// Log receives warnings and traces, in order with the guest's output.
	Log               io.Writer
	TraceSyscalls     bool // on Log, in the manner of strace
	TraceInstructions bool // on Log

	// Debug gives reports their source lines. If nil, it is read from the executable.
	Debug *source.DebugInfo
	// OnInstruction is called with the address of each instruction before it runs.
	// It slows the run several times, and takes the place of TraceInstructions.
	OnInstruction func(addr uint64)
}

// Process is a single-threaded x86-64 Linux program, confined to its folders.
type Process struct {
	guest   *linux.Process
	limits  Limits
	ended   bool
	sampler *profile.Sampler // nil unless a profile is being made
}

// NewProcess loads an ELF executable: static, position-independent or dynamically linked.
func NewProcess(executable []byte, opts ProcessOptions) (*Process, error) {
	guest, err := linux.New(executable, linux.Config{
		Path: opts.Path, Args: opts.Args, Env: opts.Env, WorkDir: opts.WorkDir, Dirs: opts.Dirs, Memory: opts.Memory,
		Stdin: opts.Stdin, Stdout: opts.Stdout, Stderr: opts.Stderr, Log: opts.Log, InheritFiles: opts.InheritFiles,
		TraceSyscalls: opts.TraceSyscalls, TraceInstructions: opts.TraceInstructions, Debug: opts.Debug,
	})
	if err != nil {
		return nil, err
	}
	if opts.OnInstruction != nil {
		guest.CPU.Instruction = opts.OnInstruction
	}
	if !opts.Engine.attach(guest.CPU) {
		guest.Warn("the translator cannot serve so much memory, so the guest is interpreted, which is much slower; --memory 31G or less avoids that")
	}
	return &Process{guest: guest, limits: opts.Limits}, nil
}

// Run runs the program, once, until it exits, dies or reaches a limit. It
// returns the cause if ctx ends first, or an error if output could not be written.
func (p *Process) Run(ctx context.Context) (Result, error) {
	if p.ended {
		return Result{}, errors.New("the process has already run")
	}
	limited := ctx
	if p.limits.Timeout > 0 {
		var cancel context.CancelFunc
		limited, cancel = context.WithTimeout(ctx, p.limits.Timeout)
		defer cancel()
	}
	end := p.runSampled(limited, cmp.Or(p.limits.MaxSteps, math.MaxUint64))
	if end.Reason == linux.Interrupted && ctx.Err() != nil {
		p.ended = true
		return Result{Steps: p.guest.CPU.Steps}, errors.Join(context.Cause(ctx), p.guest.Finish())
	}
	return p.finish(end)
}

// finish closes the guest's files and tells how it ended.
func (p *Process) finish(end linux.Ending) (Result, error) {
	p.ended = true
	result, cause := Result{Status: StatusLimit, Steps: p.guest.CPU.Steps}, end.Cause
	switch end.Reason {
	case linux.Exited:
		result.Status = end.Status
	case linux.Killed:
		result.Status = StatusSignal + int(end.Signal)
		if cause != "" {
			cause = fmt.Sprintf("the program died of %v: %s", end.Signal, cause)
		}
	case linux.OutOfSteps:
		cause = report.Limit(p.limits.MaxSteps, 0)
	case linux.Interrupted:
		cause = report.Limit(0, p.limits.Timeout)
	case linux.Stuck, linux.Paused:
	}
	if cause != "" {
		result.Report = p.guest.Describe(cause, end.PC)
	}
	return result, p.guest.Finish()
}

// Close frees the process's memory and folders.
func (p *Process) Close() error {
	if p.guest == nil {
		return nil
	}
	guest := p.guest
	p.guest, p.ended = nil, true
	return guest.Close()
}
