// Package program recognises a file, and builds it into a disk or an ELF executable with its symbols.
package program

import (
	"bytes"
	"encoding/binary"

	"example.com/bootlab/asm/medium"
	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu"
	"example.com/bootlab/images"
	"example.com/bootlab/tools/internal/lang"
)

// Options say how a file is built.
type Options Fields[lang.Target]

// Fields are those of Options. tools.Options describes them, and has the same ones in the same order, with its own type of target.
type Fields[Target ~string] struct {
	Lang                 string
	Target               Target
	Args                 []string
	IncludeDirs, Defines []string

	Steps     *uint64
	Snapshot  string
	KeepLoops bool

	Format images.Format
	FAT12  bool
	Add    []string
	At     []string
	Kernel string

	FAT16, FAT32 bool
	Size         int64
	Label        string
	CD           bool

	Disk    bool
	Append  string
	Modules []string
}

// Options returns a copy that can be built with.
func (f *Fields[Target]) Options() Options {
	return Options{
		Lang: f.Lang, Target: lang.Target(f.Target), Args: f.Args, IncludeDirs: f.IncludeDirs, Defines: f.Defines,
		Steps: f.Steps, Snapshot: f.Snapshot, KeepLoops: f.KeepLoops,
		Format: f.Format, FAT12: f.FAT12, Add: f.Add, At: f.At, Kernel: f.Kernel,
		FAT16: f.FAT16, FAT32: f.FAT32, Size: f.Size, Label: f.Label, CD: f.CD,
		Disk: f.Disk, Append: f.Append, Modules: f.Modules,
	}
}

// ShapesDisk reports whether any option describes a disk.
func (o *Options) ShapesDisk() bool {
	return o.Format != "" || len(o.At) > 0 || o.Size != 0 || o.CD || o.hasFileSystem()
}

// hasFileSystem is about FAT. Added files and a label ask for none where they go onto a CD.
func (o *Options) hasFileSystem() bool {
	return o.FAT12 || o.FAT16 || o.FAT32 || o.Kernel != "" || !o.CD && (len(o.Add) > 0 || o.Label != "")
}

func (o *Options) isLargeDisk() bool { return o.FAT16 || o.FAT32 || o.Size != 0 }

// wantsLoader reports whether a kernel is to be put on a disk, and not booted directly.
func (o *Options) wantsLoader() bool {
	return o.Disk || o.ShapesDisk() || o.Append != "" || len(o.Modules) > 0
}

func (o *Options) forCompiler() lang.Options {
	return lang.Options{
		Target: o.Target, Args: o.Args, IncludeDirs: o.IncludeDirs, Defines: o.Defines,
		Steps: o.Steps, Snapshot: o.Snapshot, KeepLoops: o.KeepLoops, FileSystem: o.hasFileSystem(),
	}
}

// Program is a file made ready to run.
type Program struct {
	// These fields are described at tools.Program.
	Name     string
	Lang     string
	Target   lang.Target
	Image    []byte
	Verbatim bool
	Args     []string
	Debug    *source.DebugInfo
	Inputs   []string
	Warnings []*source.Diagnostic

	// Kernel is not nil if Image is a Multiboot or Linux kernel, and no disk.
	Kernel *emu.Kernel
	// Snapshot is the file in which a run saves the state of an S program.
	Snapshot string
	// FlatLength is the size of an assembled program that has been padded to a floppy unasked, or else 0.
	FlatLength int

	origin   *origin // nil unless Build made it
	unpadded bool    // see BuildUnpadded
}

// OnPC reports whether the program boots a PC, and is no Linux process.
func (p *Program) OnPC() bool { return p.Target == lang.TargetBoot }

// EndsInputWithCtrlD tells a disk that holds the run-time library of the boot
// target, which takes Ctrl-D for the end of its input. Its header follows a jump.
func (p *Program) EndsInputWithCtrlD() bool {
	const header, offset, lastPartition = "bootlab stage 4", 3, 1 << 20
	searched := min(len(p.Image), lastPartition)
	// The library is a file on a FAT volume. Reading the empty rest of another floppy would take a fifth of a short run.
	kind, _ := medium.Identify(p.Image, medium.Unknown)
	if kind == medium.Floppy && !statesSectorSize(p.Image) {
		searched = min(searched, images.SectorSize)
	}
	for at := offset; at < searched; at += images.SectorSize {
		if bytes.HasPrefix(p.Image[at:], []byte(header)) {
			return true
		}
	}
	return false
}

// statesSectorSize reports whether a disk begins with a parameter block, as every FAT volume does.
func statesSectorSize(image []byte) bool {
	const field = 11
	return len(image) >= images.SectorSize && binary.LittleEndian.Uint16(image[field:]) == images.SectorSize
}
