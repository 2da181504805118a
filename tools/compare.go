package tools

import (
	"context"
	"errors"
	"path/filepath"
	"strings"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/machine"
	"example.com/bootlab/tools/internal/picture"
	"example.com/bootlab/tools/internal/qemu"
	"example.com/bootlab/tools/internal/usage"
)

// Comparison is what Compare finds. Its JSON is that of `bootlab compare --json`. It has:
//
//	Same        bool           // there is no difference
//	Compared    []string       // what was looked at
//	Differences []Difference
//	Remarks     []string       // what the result rests on, or what has caused the differences
//	Lockstep    *Lockstep      // nil unless both machines were stepped
//	Pictures    [2]image.Image // the final screens of two PCs, ours first
//
//	String() string // the report that `bootlab compare` prints
type Comparison = qemu.Comparison

// Difference is one thing in which a run here and in QEMU differ. It has:
//
//	What       string // status, teletype, serial, debugcon, stdout, stderr, screen,
//	                  // attributes, cursor, picture, disk, register, memory or code
//	Where      string // the place within that, such as "row 3" or "eax"
//	Ours, QEMU string // what each machine has there, in printable text
//
//	String() string // its lines of the report
type Difference = qemu.Difference

// Lockstep tells how far both machines of a Comparison were stepped. It has:
//
//	Steps uint64 // after which they were the same
//	End   string // why the steps ended, if there was no difference
//
// and, of the instruction after which they differ:
//
//	Address     uint64 // linear
//	Instruction string // in NASM syntax
//	File        string // "" if there is no source
//	Line        int    // 0 if there is no source
type Lockstep = qemu.Lockstep

// CompareOptions say how a program is compared.
type CompareOptions struct {
	// RunOptions describe both runs. Stdin, unless it is a terminal, is read to its end when the guest first wants it.
	// Screenshot gets our final screen, and QEMU's goes beside it as NAME.qemu.png.
	// Stdout, Print, Trace, Record, Write, ROM and GDB are not used.
	RunOptions
	// Lockstep steps both machines, to find the first instruction after which they differ.
	Lockstep bool
}

// Compare runs a program here and in the real QEMU, and lists the differences.
func Compare(ctx context.Context, program *Program, options CompareOptions) (*Comparison, error) {
	config := options.config()
	config.MakeRepeatable()
	if err := config.Load(program.internal()); err != nil {
		return nil, err
	}
	if config.CPU == "8086" && options.Lockstep {
		return nil, usage.Errorf("--lockstep cannot be combined with --cpu 8086, since QEMU has no such processor")
	}
	if config.Processors > 1 && options.Lockstep {
		return nil, usage.Errorf("--lockstep cannot be combined with --cpus, since QEMU's processors take their turns in another order")
	}
	if program.Target == TargetBoot {
		return comparePC(ctx, config, options.Lockstep)
	}
	process := qemu.Process{Executable: program.Image, Options: config.ProcessOptions()}
	process.Stdin = func() ([]byte, error) { return config.ReadStdin(ctx, source.MaxSize) }
	if options.Lockstep {
		return process.Lockstep(ctx)
	}
	return process.Compare(ctx)
}

func comparePC(ctx context.Context, config *machine.Config, lockstep bool) (*Comparison, error) {
	theirPicture := ""
	if config.Screenshot != "" {
		theirPicture = strings.TrimSuffix(config.Screenshot, filepath.Ext(config.Screenshot)) + ".qemu.png"
	}
	if err := machine.CheckPicture("screenshot", theirPicture, ".png", config.Inputs()); err != nil {
		return nil, err
	}
	if err := config.ReadInput(ctx, emu.Until{Time: config.For}); err != nil {
		return nil, err
	}
	config, err := qemu.Bootable(config)
	if err != nil {
		return nil, err
	}
	boot := qemu.Boot{Config: config}
	compare := boot.Compare
	if lockstep {
		compare = boot.Lockstep
	}
	c, err := compare(ctx)
	if err != nil {
		return nil, err
	}
	return c, errors.Join(
		machine.SavePicture(config.Screenshot, func() ([]byte, error) { return picture.PNG(c.Pictures[0]) }),
		machine.SavePicture(theirPicture, func() ([]byte, error) { return picture.PNG(c.Pictures[1]) }),
	)
}
