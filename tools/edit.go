package tools

import (
	"context"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/tools/internal/program"
)

// EditOptions say what Edit changes.
type EditOptions struct {
	// Partition is as in images.Changes.
	Partition int
	// Add and At are as in Options. Remove names files and folders on the disk.
	Add, Remove, At []string
	// Label, if not nil, is the volume's new name.
	Label *string
	// BootSector is the file of the new boot code: machine code or assembly.
	BootSector string
	// IncludeDirs and Defines are the assembler's -I and -D.
	IncludeDirs, Defines []string
}

// EditResult tells how an edit went.
type EditResult struct {
	// MBR tells that the boot code went into the master boot record.
	MBR bool
	// Warnings are the assembler's.
	Warnings []*source.Diagnostic
}

// Edit changes a disk image in place, whole or not at all, as images.Edit does.
func Edit(ctx context.Context, path string, options EditOptions) (EditResult, error) {
	result, err := program.Edit(ctx, path, program.EditOptions(options))
	return EditResult(result), err
}
