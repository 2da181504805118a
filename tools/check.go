package tools

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"example.com/bootlab/tools/internal/check"
	"example.com/bootlab/tools/internal/usage"
)

// CheckReport is what Check finds. Its JSON is that of `bootlab check --json`. It has:
//
//	Findings []Finding  // those that concern more real machines first
//	Notes    []emu.Note // likely mistakes; they do not count against Clean
//	Failing  bool       // the guest fails even on a machine like QEMU, so most rules could not be judged
//	CPU      string // the oldest with every instruction that ran, as NASM's cpu directive names it
//	Needs    *Place // the first instruction that no older one has; nil for an 8086
//	Steps    uint64 // how many instructions ran
//	End      string // how far the guest ran, in words
//	Crash    string // the report of a guest that crashes even where no assumption is broken
//
//	Clean() bool     // there is no finding and no crash
//	String() string  // the report that `bootlab check` prints
type CheckReport = check.Report

// Finding is an assumption of boot code, and the first instruction that depends on it. It has:
//
//	Rule    string // as CheckOptions.Skip names it
//	Place          // the instruction
//	Message string // what it assumes
//	Fix     string // what to add
//	Machines string // the real ones that it concerns
type Finding = check.Finding

// Place is an instruction in a CheckReport. It has:
//
//	Address     uint64 // linear
//	Instruction string // in NASM syntax
//	File        string // "" if there is no source
//	Line        int    // 0 if there is no source
type Place = check.Place

// CheckOptions say how a program is checked.
type CheckOptions struct {
	// RunOptions describe each run. Stdin, unless it is a terminal, is read to its end if the guest wants it.
	// For and MaxSteps tell how far a guest that does not come to rest is checked.
	// Stdout, Print, Trace, Screenshot, Record, Write, ROM and GDB are not used.
	RunOptions
	// Skip names rules to leave out.
	Skip []string
}

// Check finds what boot code assumes that real machines do not promise.
func Check(ctx context.Context, program *Program, options CheckOptions) (*CheckReport, error) {
	for _, name := range options.Skip {
		if !slices.Contains(check.Rules(), name) {
			return nil, usage.Errorf("there is no rule %q; --skip takes %s", name, strings.Join(check.Rules(), ", "))
		}
	}
	if program.Target != TargetBoot {
		return nil, fmt.Errorf("check is for code that boots, and %s is a Linux program", program.Name)
	}
	config := options.config()
	config.MakeRepeatable()
	config.Screenshot = ""
	if err := config.Load(program.internal()); err != nil {
		return nil, err
	}
	if err := config.ReadInput(ctx, check.Bounds(config)); err != nil {
		return nil, err
	}
	return check.Check(ctx, config, options.Skip)
}
