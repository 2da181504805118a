// Package tools builds programs in any of bootlab's languages, and runs,
// tests, compares and checks them.
package tools

import (
	"example.com/bootlab/asm/source"
	"example.com/bootlab/images"
	"example.com/bootlab/tools/internal/lang"
	"example.com/bootlab/tools/internal/program"
	"example.com/bootlab/tools/internal/usage"
)

// Target is the machine that a program runs on.
type Target string

// The targets.
const (
	TargetELF  Target = "elf"  // an x86-64 Linux process
	TargetBoot Target = "boot" // a PC that boots a disk
)

// Options say how a file is built. The zero value suits any file.
type Options struct {
	// Lang overrides the file's extension with one of Languages.
	Lang string
	// Target picks the machine for a language that has two. The default is
	// TargetELF, unless a disk option below is set.
	Target Target
	// Args are the program's arguments, without its name.
	Args []string
	// IncludeDirs and Defines (NAME or NAME=VALUE) are the assembler's -I and -D.
	IncludeDirs, Defines []string

	// Steps, if not nil, stops an S program after that many of its instructions.
	Steps *uint64
	// Snapshot is the file in which Run saves an S program's state when it stops.
	Snapshot string
	// KeepLoops builds for a debugger: an S program runs every turn of its loops,
	// and a Sourcery program has code for each of its lines and labels.
	KeepLoops bool

	// Format is the kind of disk. The default is a 1440k floppy.
	Format images.Format
	// FAT12 gives the disk a file system.
	FAT12 bool
	// Add copies files and folders, each FILE or FILE=NAME, to the file system.
	Add []string
	// At writes files, each SECTOR=FILE, at sectors counted from 0.
	At []string
	// Kernel is a flat binary or assembly source to store as KERNEL.BIN. With no
	// file to build, the built-in loader boots it at 1000:0000.
	Kernel string

	// FAT16 and FAT32 make a hard disk with that file system.
	FAT16, FAT32 bool
	// Size makes a hard disk of that many bytes.
	Size int64
	// Label names the volume.
	Label string
	// CD makes a CD that also boots as a hard disk. Format is then that of the floppy in it.
	CD bool

	// Disk puts a Multiboot kernel on a disk, behind the built-in loader, as any
	// other disk option does. Without one, the kernel is booted directly.
	Disk bool
	// Append is the command line that the loader gives the kernel.
	Append string
	// Modules are the files that it loads too, each FILE or "FILE ARGUMENTS".
	Modules []string
}

func (o *Options) fields() *program.Fields[Target] { return (*program.Fields[Target])(o) }

// Program is a file made ready to run.
type Program struct {
	// Name is the path or word that it was built from.
	Name string
	// Lang is its language, or "" if it was machine code already.
	Lang string
	// Target tells what Image is: an ELF executable or a disk.
	Target Target
	// Image is the program. A disk that was not built here may be cut short.
	Image []byte
	// Verbatim tells that Image is the file Name itself, unchanged.
	Verbatim bool
	// Args are the arguments for a Linux process, without its name.
	Args []string
	// Debug ties addresses to the source. It is nil if there is none.
	Debug *source.DebugInfo
	// Inputs are the paths of all files that went into it.
	Inputs []string
	// Warnings are the compiler's.
	Warnings []*source.Diagnostic

	built program.Program // has what the fields above leave out
}

// ErrOption matches the errors that come from options and not from a file.
var ErrOption = usage.Err

func exportProgram(p *program.Program, err error) (*Program, error) {
	if err != nil {
		return nil, err
	}
	return &Program{
		Name: p.Name, Lang: p.Lang, Target: Target(p.Target), Image: p.Image, Verbatim: p.Verbatim,
		Args: p.Args, Debug: p.Debug, Inputs: p.Inputs, Warnings: p.Warnings, built: *p,
	}, nil
}

// internal follows the exported fields, which the caller may have changed or filled.
func (p *Program) internal() *program.Program {
	built := p.built
	built.Name = p.Name
	built.Lang = p.Lang
	built.Target = lang.Target(p.Target)
	built.Image = p.Image
	built.Verbatim = p.Verbatim
	built.Args = p.Args
	built.Debug = p.Debug
	built.Inputs = p.Inputs
	built.Warnings = p.Warnings
	return &built
}

// Symbols returns an ELF file with the program's symbols, lines and frames, for
// gdb beside bootlab or QEMU. Its addresses are linear.
func (p *Program) Symbols() ([]byte, error) { return p.internal().Symbols() }
