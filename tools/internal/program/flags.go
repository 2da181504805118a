package program

import (
	"errors"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"example.com/bootlab/tools/internal/lang"
)

// AddFlags defines all the flags below.
func (o *Options) AddFlags(flags *pflag.FlagSet) {
	fields := (*Fields[lang.Target])(o)
	fields.AddSourceFlags(flags)
	fields.AddDiskFlags(flags)
	fields.AddSnapshotFlags(flags)
}

// textValue is pflag's string value, for any type of string.
type textValue[Text ~string] struct{ field *Text }

func (v textValue[Text]) String() string { return string(*v.field) }
func (v textValue[Text]) Type() string   { return "string" }

func (v textValue[Text]) Set(text string) error {
	*v.field = Text(text)
	return nil
}

// listValue is a flag that may be repeated. Defining one of pflag's own takes a CSV writer, and some of the host's pages.
type listValue struct{ field *[]string }

func newListValue(field *[]string) listValue {
	*field = nil
	return listValue{field}
}

func (v listValue) String() string { return strings.Join(*v.field, ",") }
func (v listValue) Type() string   { return "stringArray" }

func (v listValue) Set(text string) error {
	*v.field = append(*v.field, text)
	return nil
}

// AddSourceFlags defines the flags that say how a file is compiled.
func (f *Fields[Target]) AddSourceFlags(flags *pflag.FlagSet) {
	flags.StringVar(&f.Lang, "lang", "", "take FILE as `LANGUAGE`: asm, metaforward, stage4, sourcery, bl or s")
	flags.Var(textValue[Target]{&f.Target}, "target", "compile stage 4, Sourcery, BL or S for `TARGET`: elf or boot")
	flags.VarP(newListValue(&f.IncludeDirs), "include", "I", "look for assembler includes in `DIR`")
	flags.VarP(newListValue(&f.Defines), "define", "D", "define the assembler macro `NAME[=VALUE]`")
}

// AddDiskFlags defines the flags that say what else is on the disk.
func (f *Fields[Target]) AddDiskFlags(flags *pflag.FlagSet) {
	flags.StringVar((*string)(&f.Format), "format", "",
		"disk `FORMAT`: 160k, 180k, 320k, 360k, 720k, 1200k, 1440k (default), 2880k, hd or sector")
	flags.BoolVar(&f.FAT12, "fat12", false, "give the disk a FAT12 file system")
	flags.BoolVar(&f.FAT16, "fat16", false, "make a hard disk with a FAT16 file system")
	flags.BoolVar(&f.FAT32, "fat32", false, "make a hard disk with a FAT32 file system")
	flags.Func("size", "make a hard disk of `SIZE`, such as 64M or 2G", func(text string) (err error) {
		f.Size, err = parseDiskSize(text)
		return err
	})
	flags.StringVar(&f.Label, "label", "", "name the volume `TEXT`; implies a file system")
	flags.Var(newListValue(&f.Add), "add", "copy a file or folder, `FILE[=NAME]`, to the disk; implies a file system")
	flags.Var(newListValue(&f.At), "at", "write a file's bytes at a sector counted from 0, `SECTOR=FILE`")
	flags.StringVar(&f.Kernel, "kernel", "", "boot `FILE`, flat binary or .asm, at 1000:0000 through the built-in loader")
}

// parseDiskSize takes a bare number as bytes, as qemu-img and truncate do.
func parseDiskSize(text string) (int64, error) {
	digits := strings.TrimRight(text, "KMGIBkmgib ")
	unit := strings.ToUpper(strings.TrimSpace(text[len(digits):]))
	unit = strings.TrimSuffix(strings.TrimSuffix(unit, "B"), "I")
	shift, known := map[string]int{"": 0, "K": 10, "M": 20, "G": 30}[unit]
	n, err := strconv.ParseUint(digits, 10, 32)
	if err != nil || n == 0 || !known {
		return 0, errors.New("write a size such as 64M or 2G")
	}
	return int64(n) << shift, nil
}

// AddSnapshotFlags defines the flags that stop an S program part of the way.
func (f *Fields[Target]) AddSnapshotFlags(flags *pflag.FlagSet) {
	flags.Func("steps", "stop an S program after `N` of its instructions", func(text string) error {
		steps, err := strconv.ParseUint(text, 10, 64)
		if err != nil {
			return errors.New("write a whole number, from 0")
		}
		f.Steps = &steps
		return nil
	})
	flags.StringVar(&f.Snapshot, "snapshot", "", "save an S program and its state as bytecode in `OUT`; running that resumes it")
}

// StartPathsIn makes the relative paths of the flags start in dir.
func (o *Options) StartPathsIn(dir string) {
	o.Kernel = PathFrom(dir, o.Kernel)
	for i, folder := range o.IncludeDirs {
		o.IncludeDirs[i] = PathFrom(dir, folder)
	}
	for i, spec := range o.Add {
		if !filepath.IsAbs(spec) { // not cleaned, since a final dot or slash has a meaning
			o.Add[i] = dir + string(filepath.Separator) + spec
		}
	}
	for i, spec := range o.At {
		if sector, path, ok := strings.Cut(spec, "="); ok {
			o.At[i] = sector + "=" + PathFrom(dir, path)
		}
	}
}

// PathFrom makes a relative path start in dir, if there is one.
func PathFrom(dir, path string) string {
	if dir == "" || path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, path)
}
