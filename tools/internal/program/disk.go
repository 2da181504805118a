package program

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/boot"
	"example.com/bootlab/emu"
	"example.com/bootlab/images"
	"example.com/bootlab/tools/internal/lang"
	"example.com/bootlab/tools/internal/usage"
)

// diskBuilder gathers the parts of a program's disk.
type diskBuilder struct {
	program *Program
	options *Options
	layout  images.Layout // of the disk, or of the floppy that a CD boots
	added   []images.File
}

func newDiskBuilder(program *Program, options *Options) (*diskBuilder, error) {
	b := &diskBuilder{program: program, options: options}
	b.layout = images.Layout{Format: options.Format, FAT12: options.FAT12, FAT16: options.FAT16, FAT32: options.FAT32, Size: options.Size}
	if err := b.readAdded(); err != nil {
		return nil, err
	}
	var err error
	b.layout.Extents, err = readExtents(options.At)
	for _, extent := range b.layout.Extents {
		program.Inputs = append(program.Inputs, extent.Name)
	}
	if !options.CD {
		b.layout.Label = options.Label
	}
	// An empty folder implies a file system as other files do.
	if len(options.Add) > 0 && len(b.added) == 0 && !options.CD && !options.isLargeDisk() {
		b.layout.FAT12 = true
	}
	return b, err
}

func (b *diskBuilder) readAdded() error {
	limit := int64(64 << 20) // more than any FAT12 disk of ours holds
	if b.options.CD || b.options.isLargeDisk() {
		limit = images.MaxSize
	}
	files, err := listFiles(b.options.Add)
	if err != nil {
		return err
	}
	var total int64
	for _, f := range files {
		file := images.File{Name: f.Name, Folder: f.Folder}
		if !f.Folder {
			if info, err := os.Stat(f.Path); err == nil {
				total += info.Size()
			}
			if total > limit {
				return fmt.Errorf("the disk is full: with %s, the added files are over the limit of %d MiB", f.Path, limit>>20)
			}
			file.Data, err = ReadImage(f.Path)
			if err != nil {
				return err
			}
			b.program.Inputs = append(b.program.Inputs, f.Path)
		}
		b.added = append(b.added, file)
	}
	return nil
}

func (b *diskBuilder) cdLayout() images.CDLayout {
	return images.CDLayout{Files: b.added, Label: b.options.Label}
}

func buildDisk(program *Program, out *lang.Output, options *Options) error {
	if options.Append != "" || len(options.Modules) > 0 {
		return usage.Errorf("--append and --module are for a Multiboot kernel, and %s is none", program.Name)
	}
	b, err := newDiskBuilder(program, options)
	if err != nil {
		return err
	}
	if err := b.addKernel(out.Kernel); err != nil {
		return err
	}
	b.layout.Files = append(b.layout.Files, out.Files...)
	if !options.CD || options.FAT12 || len(b.layout.Files) > 0 {
		b.layout.Files = append(b.layout.Files, b.added...)
	}
	if program.Lang == "asm" && !options.ShapesDisk() && out.Kernel == nil && len(b.layout.Files) == 0 {
		program.FlatLength = len(out.Sector)
	}
	if program.unpadded && !options.ShapesDisk() && len(out.Sector) == images.SectorSize && len(b.layout.Files) == 0 {
		b.layout.Format = images.BareSector
	}
	if out.Kernel != nil || out.Sector == nil && program.Lang == "" {
		program.Image, err = boot.LoaderDisk(b.layout)
	} else {
		program.Image, err = boot.Disk(out.Sector, b.layout)
	}
	if err == nil && options.CD {
		program.Image, err = boot.CD(program.Image, b.cdLayout())
	}
	if err != nil {
		return fmt.Errorf("%s: %w", program.Name, err)
	}
	return nil
}

// buildKernelDisk puts a Multiboot kernel behind our loader. The kernel is told what a direct
// boot tells it, but for the folders of the files, so that the image does not depend on them.
func buildKernelDisk(program *Program, file []byte, protocol emu.KernelProtocol, options *Options) error {
	switch {
	case options.Kernel != "":
		return usage.Errorf("%s is a kernel itself, so there is no place for --kernel", program.Name)
	case options.CD && (options.Format != "" || options.FAT12 || len(options.At) > 0):
		return usage.Errorf("a kernel's CD holds no floppy, so --format, --fat12 and --at do not apply")
	}
	b, err := newDiskBuilder(program, options)
	if err != nil {
		return err
	}
	kernel := boot.KernelFile{Name: filepath.Base(program.Name), Data: file, CommandLine: options.Append}
	if protocol == emu.Multiboot1 {
		kernel.CommandLine = kernel.Name + " " + options.Append
	}
	modules, err := b.readModules()
	if err != nil {
		return err
	}
	if options.CD {
		program.Image, err = boot.MultibootCD(kernel, modules, b.cdLayout())
	} else {
		b.layout.Files = slices.Clone(b.added)
		program.Image, err = boot.MultibootDisk(kernel, modules, b.layout)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", program.Name, err)
	}
	return nil
}

// readModules takes each as FILE, or as "FILE ARGUMENTS".
func (b *diskBuilder) readModules() ([]boot.KernelFile, error) {
	var modules []boot.KernelFile
	for _, spec := range b.options.Modules {
		path := spec
		if _, err := os.Stat(spec); err != nil {
			path, _, _ = strings.Cut(spec, " ")
		}
		data, err := ReadImage(path)
		if err != nil {
			return nil, err
		}
		b.program.Inputs = append(b.program.Inputs, path)
		name := filepath.Base(path)
		modules = append(modules, boot.KernelFile{Name: name, Data: data, CommandLine: name + spec[len(path):]})
	}
	return modules, nil
}

// addKernel stores a compiler's kernel, or the one that the options name.
func (b *diskBuilder) addKernel(kernel []byte) error {
	if b.options.Kernel != "" {
		if kernel != nil {
			return usage.Errorf("%s is compiled to a kernel itself, so there is no place for --kernel", b.program.Name)
		}
		out, err := readKernel(b.options)
		if err != nil {
			return err
		}
		kernel = out.Kernel
		b.program.Inputs = append(b.program.Inputs, b.options.Kernel)
		b.program.Inputs = append(b.program.Inputs, out.Includes...)
		b.program.Warnings = append(b.program.Warnings, out.Warnings...)
		b.program.Debug = cmp.Or(b.program.Debug, out.Debug)
	}
	if kernel != nil {
		b.layout.Files = append(b.layout.Files, images.File{Name: boot.KernelName, Data: kernel})
	}
	return nil
}

func readKernel(options *Options) (*lang.Output, error) {
	data, err := source.ReadBytes(options.Kernel, source.MaxSize)
	if err != nil {
		return nil, err
	}
	in := &lang.Input{Name: options.Kernel, Data: data}
	switch {
	case len(data) == 0:
		return nil, fmt.Errorf("the kernel %s is empty", in.Name)
	case IsELF(data) && isKernelFile(in.Name):
		return nil, fmt.Errorf("--kernel is for flat 16-bit code, and %s is a Multiboot kernel; give it as FILE, without --kernel", in.Name)
	case IsELF(data):
		return nil, fmt.Errorf("the kernel %s is an ELF file, but the loader needs flat 16-bit code; use `objcopy -O binary`", in.Name)
	case strings.EqualFold(filepath.Ext(in.Name), ".asm") || options.Lang == "asm" && source.IsText(data):
		return lang.AssembleKernel(in, options.forCompiler())
	case lang.ByExtension(in.Name) != nil && source.IsText(data):
		return nil, fmt.Errorf("the kernel %s is a source: build it with --target boot in place of --kernel, or use --lang asm if it is assembly", in.Name)
	}
	return &lang.Output{Kernel: data}, nil
}
