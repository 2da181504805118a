package program

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/images"
	"example.com/bootlab/tools/internal/lang"
	"example.com/bootlab/tools/internal/usage"
)

// Build makes a file ready to run, in memory. With Options.Kernel, path may be empty.
func Build(path string, options Options) (*Program, error) {
	given := &origin{path, options}
	program, err := build(&Program{Name: path}, &options)
	if err != nil {
		return nil, err
	}
	program.origin = given
	return program, nil
}

// BuildUnpadded is Build for a caller that has a blank floppy to put a lone boot sector on.
func BuildUnpadded(path string, options Options) (*Program, error) {
	return build(&Program{Name: path, unpadded: true}, &options)
}

func build(program *Program, options *Options) (*Program, error) {
	if program.Name == "" && options.Kernel != "" {
		program.Name = options.Kernel
		if err := options.resolve(program.Name, lang.TargetBoot); err != nil {
			return nil, err
		}
		return link(program, &lang.Output{}, options)
	}
	in, l, err := identify(program.Name, options.Lang)
	if err != nil {
		return nil, err
	}
	return buildInput(program, in, l, options)
}

// Load is Build for a program that is to be looked at: a disk that a PC would not boot is no error.
func Load(path string, options Options) (*Program, error) {
	if path == "" || options.ShapesDisk() {
		return Build(path, options)
	}
	in, l, err := identify(path, options.Lang)
	if err != nil {
		return nil, err
	}
	if l != nil || IsELF(in.Data) {
		return buildInput(&Program{Name: path}, in, l, &options)
	}
	if err := options.resolve(path, lang.TargetBoot); err != nil {
		return nil, err
	}
	program := &Program{Name: path, Target: lang.TargetBoot, Image: in.Data, Verbatim: true, Inputs: []string{path}}
	kernel, _ := findKernel(path, in.Data) // what is wrong with a kernel is told when it is run
	if kernel != nil {
		program.Warnings = append(program.Warnings, &source.Diagnostic{
			Pos: source.Pos{File: path}, Warning: true, Message: "it is a kernel and no disk, so `bootlab run` boots it directly",
		})
	}
	return program, nil
}

func buildInput(program *Program, in *lang.Input, l *lang.Language, options *Options) (*Program, error) {
	if (options.Steps != nil || options.Snapshot != "") && (l == nil || l.Name != "s") {
		return nil, usage.Errorf("--steps and --snapshot are for S programs, and %s is none; --max-steps limits any program", in.Name)
	}
	if l == nil {
		return buildMachineCode(in, options)
	}
	if err := options.resolve(in.Name, l.Targets...); err != nil {
		return nil, err
	}
	out, err := l.Compile(in, options.forCompiler())
	if err != nil {
		return nil, explainFailure(in, l, options, err)
	}
	program.Lang = l.Name
	program.Snapshot = options.Snapshot
	if !in.BuiltIn {
		program.Inputs = []string{in.Name}
	}
	return link(program, out, options)
}

// Emit stops the build of a source at an intermediate form: s4, asm, sbc or sbc1.
func Emit(path, form string, options Options) ([]byte, error) {
	in, l, err := identify(path, options.Lang)
	if err != nil {
		return nil, err
	}
	if l == nil || l.Forms == nil {
		return nil, usage.Errorf("%s has no intermediate form to --emit", path)
	}
	forms := l.Forms()
	emit := forms[form]
	if emit == nil {
		return nil, usage.Errorf("%s has no form %q; for it, --emit takes %s", path, form, strings.Join(slices.Sorted(maps.Keys(forms)), ", "))
	}
	if err := options.resolve(path, l.Targets...); err != nil {
		return nil, err
	}
	data, err := emit(in, options.forCompiler())
	if err != nil {
		return nil, explainFailure(in, l, &options, err)
	}
	return data, nil
}

// resolve checks the options, and settles on one of the targets that a file can have.
func (o *Options) resolve(name string, targets ...lang.Target) error {
	if o.Format != "" {
		format, err := images.ParseFormat(string(o.Format))
		if err != nil {
			return usage.Wrap(err)
		}
		o.Format = format
	}
	if o.ShapesDisk() && slices.Contains(targets, lang.TargetBoot) {
		o.Target = cmp.Or(o.Target, lang.TargetBoot)
	}
	o.Target = cmp.Or(o.Target, targets[0])
	switch {
	case o.Target != lang.TargetELF && o.Target != lang.TargetBoot:
		return usage.Errorf("there is no target %q; --target takes elf or boot", o.Target)
	case !slices.Contains(targets, o.Target):
		return usage.Errorf("%s has no target %s, only %s", name, o.Target, targets[0])
	case o.Target == lang.TargetELF && o.ShapesDisk():
		return usage.Errorf("--format, --fat12, --add, --at, --kernel and the like describe a disk, but the target of %s is elf", name)
	case o.Target == lang.TargetELF && (o.Append != "" || len(o.Modules) > 0):
		return usage.Errorf("--append and --module are for a Multiboot kernel, and %s is none", name)
	case o.FAT12 && (o.FAT16 || o.FAT32) || o.FAT16 && o.FAT32:
		return usage.Errorf("a volume has one file system; choose one of --fat12, --fat16 and --fat32")
	case o.CD && (o.isLargeDisk() || o.Format == images.HardDisk):
		return usage.Errorf("a CD holds no hard disk, so --format hd, --fat16, --fat32 and --size do not apply; it boots as one as it is")
	case o.isLargeDisk() && o.Format != "" && o.Format != images.HardDisk:
		return usage.Errorf("--fat16, --fat32 and --size are for a hard disk, and --format is %s", o.Format)
	}
	return nil
}

func buildMachineCode(in *lang.Input, options *Options) (*Program, error) {
	program := &Program{Name: in.Name, Target: lang.TargetELF, Args: options.Args, Inputs: []string{in.Name}}
	var err error
	program.Kernel, err = findKernel(in.Name, in.Data)
	switch {
	case err != nil:
		return nil, err
	case program.Kernel != nil:
		program.Target = lang.TargetBoot
		if err := options.resolve(in.Name, program.Target); err != nil {
			return nil, err
		}
		program.Verbatim = !options.wantsLoader()
		return linkKernel(program, in.Data, options)
	case !IsELF(in.Data):
		if err := checkBootable(in); err != nil {
			return nil, err
		}
		program.Target = lang.TargetBoot
	}
	if err := options.resolve(in.Name, program.Target); err != nil {
		return nil, err
	}
	if options.ShapesDisk() {
		parts, err := takeApart(in, options)
		if err != nil {
			return nil, err
		}
		return link(program, parts, options)
	}
	odd := len(in.Data) % images.SectorSize
	if odd != 0 && program.Target == lang.TargetBoot {
		program.Warnings = append(program.Warnings, &source.Diagnostic{
			Pos: source.Pos{File: in.Name}, Warning: true,
			Message: fmt.Sprintf("its size, %d bytes, is not a whole number of 512-byte sectors; the rest reads as zeros", len(in.Data)),
		})
	}
	program.Image, program.Verbatim = in.Data, true
	return program, nil
}

// link turns a compiler's output into the program's image.
func link(program *Program, out *lang.Output, options *Options) (*Program, error) {
	program.Target = options.Target
	program.Args = options.Args
	program.Debug = out.Debug
	program.Inputs = append(program.Inputs, out.Includes...)
	program.Warnings = out.Warnings
	if options.Target == lang.TargetELF {
		program.Image = out.ELF
		return program, nil
	}
	if program.Lang != "" {
		var err error
		program.Kernel, err = findKernel(program.Name, out.Sector)
		if err != nil {
			return nil, err
		}
		if program.Kernel != nil {
			return linkKernel(program, out.Sector, options)
		}
	}
	if err := buildDisk(program, out, options); err != nil {
		return nil, err
	}
	return program, nil
}

// linkKernel leaves a kernel to be booted directly, unless the options ask for a disk.
func linkKernel(program *Program, file []byte, options *Options) (*Program, error) {
	if !options.wantsLoader() {
		program.Image = file
		return program, nil
	}
	protocol := program.Kernel.Protocol()
	program.Kernel = nil
	if err := buildKernelDisk(program, file, protocol, options); err != nil {
		return nil, err
	}
	return program, nil
}
