package program

import (
	"bytes"
	"cmp"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strconv"
	"strings"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/boot"
	"example.com/bootlab/images"
	"example.com/bootlab/tools/internal/lang"
	"example.com/bootlab/tools/internal/usage"
)

// Limits on all that --add brings together, which is more than any FAT12 disk of ours holds.
const (
	maxAddedBytes = 64 << 20
	maxAddedFiles = 65536
)

// diskBuilder gathers the parts of a program's disk.
type diskBuilder struct {
	program    *Program
	layout     images.Layout
	addedBytes int
}

func buildDisk(program *Program, out *lang.Output, options *Options) error {
	b := &diskBuilder{program: program, layout: images.Layout{Format: options.Format, FAT12: options.FAT12}}
	if err := b.addKernel(out.Kernel, options); err != nil {
		return err
	}
	b.layout.Files = append(b.layout.Files, out.Files...)
	for _, spec := range options.Add {
		if err := b.add(spec); err != nil {
			return err
		}
	}
	for _, spec := range options.At {
		if err := b.place(spec); err != nil {
			return err
		}
	}
	if program.unpadded && !options.ShapesDisk() && len(out.Sector) == images.SectorSize && len(b.layout.Files) == 0 {
		b.layout.Format = images.BareSector
	}
	var err error
	if out.Kernel != nil || out.Sector == nil && program.Lang == "" {
		program.Image, err = boot.LoaderDisk(b.layout)
	} else {
		program.Image, err = boot.Disk(out.Sector, b.layout)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", program.Name, err)
	}
	return nil
}

// addKernel stores a compiler's kernel, or the one that the options name.
func (b *diskBuilder) addKernel(kernel []byte, options *Options) error {
	if options.Kernel != "" {
		if kernel != nil {
			return usage.Errorf("%s is compiled to a kernel itself, so there is no place for --kernel", b.program.Name)
		}
		out, err := readKernel(options)
		if err != nil {
			return err
		}
		kernel = out.Kernel
		b.program.Inputs = append(append(b.program.Inputs, options.Kernel), out.Includes...)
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
	switch l := lang.ByExtension(in.Name); {
	case len(data) == 0:
		return nil, fmt.Errorf("the kernel %s is empty", in.Name)
	case IsELF(data):
		return nil, fmt.Errorf("the kernel %s is an ELF file, but the loader needs flat 16-bit code; use `objcopy -O binary`", in.Name)
	case strings.EqualFold(filepath.Ext(in.Name), ".asm") || options.Lang == "asm" && source.IsText(data):
		return lang.AssembleKernel(in, options.forCompiler())
	case l != nil && source.IsText(data):
		return nil, fmt.Errorf("the kernel %s is a source: build it with --target boot in place of --kernel, or use --lang asm if it is assembly", in.Name)
	}
	return &lang.Output{Kernel: data}, nil
}

// add takes FILE or FILE=NAME. A NAME that ends in a slash is a folder to put FILE in.
func (b *diskBuilder) add(spec string) error {
	from, name := spec, ""
	if _, err := os.Stat(spec); err != nil {
		if i := strings.LastIndexByte(spec, '='); i >= 0 {
			from, name = spec[:i], strings.ReplaceAll(spec[i+1:], `\`, "/")
			if from == "" || name == "" {
				return usage.Errorf("--add takes FILE or FILE=NAME, not %q", spec)
			}
		}
	}
	b.layout.FAT12 = true
	info, err := os.Stat(from)
	isFolder := err == nil && info.IsDir()
	if base := filepath.Base(from); name == "" && base != "." && base != ".." || strings.HasSuffix(name, "/") && !isFolder {
		name += base
	}
	if isFolder {
		return b.addFolder(from, strings.Trim(name, "/"))
	}
	return b.addFile(from, name)
}

func (b *diskBuilder) addFolder(from, name string) error {
	return fs.WalkDir(os.DirFS(from), ".", func(inner string, entry fs.DirEntry, err error) error {
		if err != nil {
			return fmt.Errorf("cannot read the folder %s: %w", from, err)
		}
		if len(b.layout.Files) >= maxAddedFiles {
			return fmt.Errorf("the disk is full: %s is over the limit of %d files", from, maxAddedFiles)
		}
		switch stored := path.Join(name, inner); {
		case entry.Type()&^(fs.ModeDir|fs.ModeSymlink) != 0:
			return fmt.Errorf("cannot add %s: it is neither a file nor a folder", filepath.Join(from, inner))
		case !entry.IsDir():
			return b.addFile(filepath.Join(from, inner), stored)
		case stored != ".":
			b.layout.Files = append(b.layout.Files, images.File{Name: stored, Folder: true})
		}
		return nil
	})
}

func (b *diskBuilder) addFile(from, name string) error {
	data, err := source.ReadBytes(from, maxAddedBytes)
	if err != nil {
		return err
	}
	if b.addedBytes += len(data); b.addedBytes > maxAddedBytes {
		return fmt.Errorf("the disk is full: with %s, the added files are over the limit of %d MiB", from, maxAddedBytes>>20)
	}
	b.program.Inputs = append(b.program.Inputs, from)
	b.layout.Files = append(b.layout.Files, images.File{Name: name, Data: data})
	return nil
}

// place takes SECTOR=FILE.
func (b *diskBuilder) place(spec string) error {
	number, from, _ := strings.Cut(spec, "=")
	base := 10
	if digits, ok := strings.CutPrefix(strings.ToLower(number), "0x"); ok {
		number, base = digits, 16
	}
	sector, err := strconv.ParseUint(number, base, 31)
	if err != nil || from == "" {
		return usage.Errorf("--at takes SECTOR=FILE, with sectors counted from 0, not %q", spec)
	}
	data, err := ReadImage(from)
	if err != nil {
		return err
	}
	b.program.Inputs = append(b.program.Inputs, from)
	b.layout.Extents = append(b.layout.Extents, images.Extent{Name: from, Sector: int(sector), Data: data})
	return nil
}

// takeApart finds the boot code and files of an existing disk, to build another from them.
func takeApart(in *lang.Input, options *Options) (*lang.Output, error) {
	if IsCD(in.Data) && !lang.HasBootSignature(in.Data) {
		return nil, fmt.Errorf("%s is a CD, which cannot be built again as another disk; build it from its sources", in.Name)
	}
	old := images.Inspect(in.Data)
	size := images.FormatOf(max(len(in.Data), images.SectorSize+1))
	options.Format = cmp.Or(options.Format, size)
	addsFiles := options.hasFileSystem()
	switch {
	case len(old.Partitions) > 0 && addsFiles && len(in.Data) > images.SectorSize:
		return nil, fmt.Errorf("%s is a partitioned disk, which cannot be built again with more files; build it from its sources", in.Name)
	case len(old.Partitions) > 0 || old.FileSystem == nil || !addsFiles && len(options.At) == 0 && options.Format == size:
		return &lang.Output{Sector: bytes.TrimRight(in.Data, "\x00")}, nil
	}
	volume, err := images.OpenVolume(in.Data)
	if err != nil {
		return nil, err
	}
	files, err := volume.Contents()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", in.Name, err)
	}
	options.FAT12 = true
	return &lang.Output{Sector: in.Data[:old.FileSystem.ReservedSectors*images.SectorSize], Files: files}, nil
}
