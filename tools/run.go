package tools

import (
	"context"
	"io"
	"time"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/console"
	"example.com/bootlab/tools/internal/machine"
	"example.com/bootlab/tools/internal/runner"
)

// RunOptions say how a program is run. Each stands for the flag of `bootlab run`
// with the same name, and the zero value is that flag's default.
type RunOptions struct {
	CPU    string // modern or 8086
	Engine string // auto, interp or jit
	Drive  string // floppy, hd or cd
	// Print lists what goes to Stdout: teletype, serial, debugcon, screen or none.
	Print []string
	// Trace lists what is traced on Stderr: insn, bios, syscall or io.
	Trace []string
	// Keys are typed before Stdin, in the syntax of emu.PC.Press.
	Keys string
	// SerialIn names a file of bytes for COM1; "-" sends Stdin there.
	SerialIn string
	// ROM names a file that replaces the BIOS.
	ROM string
	// Screenshot names a PNG file for the final screen, and Record a GIF file for the whole run.
	Screenshot, Record string
	// For stops the run normally after this much guest time.
	For time.Duration
	// Timeout is on the host's clock. Nil is the default, and 0 is none.
	Timeout  *time.Duration
	MaxSteps uint64 // instructions; 0 is no limit
	// Memory is a PC's RAM or a Linux process's cap, in bytes.
	Memory uint64
	// Write keeps the guest's disk writes in the image file.
	Write bool
	// Dirs are folders that a Linux guest may use, beside WorkDir, which is the current one if empty.
	Dirs    []string
	WorkDir string // a Linux guest's current folder
	// GDB is the loopback port on which the guest waits for gdb, or "0" for any free one.
	GDB string

	// Nil streams are empty, or discard. A PC whose Stdin is a terminal is interactive.
	Stdin          io.Reader
	Stdout, Stderr io.Writer // the guest's output; warnings and traces
	// InheritFiles hands this program's descriptors to a Linux guest, as in emu.ProcessOptions.
	InheritFiles bool

	parsed machine.Config // has the flags for which there is no field above
}

// ErrInterrupted is returned by Run when the person at the terminal presses Ctrl-C.
var ErrInterrupted = console.ErrInterrupted

// Run runs a program on the machine that it was built for. A crash or a limit is
// a result, whose report the caller prints; the error tells that bootlab itself
// failed, or that ctx was cancelled.
func Run(ctx context.Context, program *Program, options RunOptions) (emu.Result, error) {
	config := options.config()
	if err := config.Load(program.internal()); err != nil {
		return emu.Result{}, err
	}
	return runner.Run(ctx, config)
}

// config returns the description of the run, as yet without its program.
func (o *RunOptions) config() *machine.Config {
	c := o.parsed
	c.CPU = o.CPU
	c.Engine = o.Engine
	c.BootAs = o.Drive
	c.Print = o.Print
	c.Trace = o.Trace
	c.Keys = o.Keys
	c.SerialIn = o.SerialIn
	c.ROM = o.ROM
	c.Screenshot = o.Screenshot
	c.Record = o.Record
	c.For = o.For
	c.Timeout = o.Timeout
	c.MaxSteps = o.MaxSteps
	c.Memory = o.Memory
	c.Write = o.Write
	c.Dirs = o.Dirs
	c.WorkDir = o.WorkDir
	c.GDB = o.GDB
	c.Stdin = o.Stdin
	c.Stdout = o.Stdout
	c.Stderr = o.Stderr
	c.InheritFiles = o.InheritFiles
	return &c
}

// set applies a flag, and shows its value in the exported field, if it has one.
func (o *RunOptions) set(setting machine.Setting) error {
	c := o.config()
	if err := c.Set(setting); err != nil {
		return err
	}
	*o = RunOptions{
		CPU: c.CPU, Engine: c.Engine, Drive: c.BootAs, Print: c.Print, Trace: c.Trace, Keys: c.Keys,
		SerialIn: c.SerialIn, ROM: c.ROM, Screenshot: c.Screenshot, Record: c.Record, For: c.For, Timeout: c.Timeout,
		MaxSteps: c.MaxSteps, Memory: c.Memory, Write: c.Write, Dirs: c.Dirs, WorkDir: c.WorkDir, GDB: c.GDB,
		Stdin: c.Stdin, Stdout: c.Stdout, Stderr: c.Stderr, InheritFiles: c.InheritFiles, parsed: *c,
	}
	return nil
}
