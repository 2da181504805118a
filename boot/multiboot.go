package boot

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"

	"example.com/bootlab/emu"
	"example.com/bootlab/images"
)

// These agree with multiboot/loader.asm.
const (
	configName    = "loader.cfg"
	maxConfigSize = 8<<10 - 1
	maxModules    = 64
	maxSegments   = 64
	loaderEnd     = 0x10000
	lowMemoryEnd  = 0x9FC00
	highMemory    = 1 << 20
)

// KernelFile is a Multiboot kernel or one of its modules.
type KernelFile struct {
	Name        string // in the root folder; what the loader could not spell is replaced by _
	Data        []byte // its contents
	CommandLine string // what the kernel is told: its own command line, or a module's string
}

// MultibootDisk returns a floppy or hard disk whose loader boots a Multiboot 1 or 2 kernel.
// The kernel, the modules and the list of them, loader.cfg, are files beside layout's.
func MultibootDisk(kernel KernelFile, modules []KernelFile, layout images.Layout) ([]byte, error) {
	files, err := multibootFiles(kernel, modules)
	if err != nil {
		return nil, err
	}
	if layout.Format == images.BareSector {
		return nil, errors.New("a kernel and its loader do not fit in one sector; choose another --format")
	}
	code, err := multibootCode()
	if err != nil {
		return nil, err
	}
	layout.Files = append(files, layout.Files...)
	return Disk(code, layout)
}

// MultibootCD is like MultibootDisk for a CD, which also boots as a hard disk.
func MultibootCD(kernel KernelFile, modules []KernelFile, layout images.CDLayout) ([]byte, error) {
	const cdBlockSize = 2048
	files, err := multibootFiles(kernel, modules)
	if err != nil {
		return nil, err
	}
	layout.MBR, err = multibootCode()
	if err != nil {
		return nil, err
	}
	code, err := multibootCDCode()
	if err != nil {
		return nil, err
	}
	layout.Files = append(files, layout.Files...)
	return images.BuildCD(code[:cdBlockSize], layout) // it reads the rest from the MBR's copy
}

func multibootFiles(kernel KernelFile, modules []KernelFile) ([]images.File, error) {
	if err := checkKernel(kernel.Data); err != nil {
		return nil, err
	}
	if len(modules) > maxModules {
		return nil, fmt.Errorf("%d modules are over the loader's limit of %d", len(modules), maxModules)
	}
	files := []images.File{{Name: configName}}
	config := ""
	keyword := "kernel"
	for _, f := range append([]KernelFile{kernel}, modules...) {
		if strings.ContainsAny(f.CommandLine, "\x00\r\n") {
			return nil, fmt.Errorf("%q cannot be stored in %s, where it must be one line", f.CommandLine, configName)
		}
		name := freeName(f.Name, files)
		files = append(files, images.File{Name: name, Data: f.Data})
		config += keyword + " " + name
		if f.CommandLine != "" {
			config += " " + f.CommandLine
		}
		config += "\n"
		keyword = "module"
	}
	over := len(config) - maxConfigSize
	if over > 0 {
		return nil, fmt.Errorf("the command line and the modules' names are %d bytes over the loader's limit of 8 KiB", over)
	}
	files[0].Data = []byte(config)
	return files, nil
}

// checkKernel refuses now what the loader would refuse on every machine.
func checkKernel(file []byte) error {
	kernel, err := emu.ParseKernel(file)
	if err != nil {
		return err
	}
	if kernel.Protocol() == emu.LinuxBoot {
		return errors.New("it is a Linux kernel, and the loader boots only Multiboot kernels; `bootlab run` boots it with no disk")
	}
	segments := kernel.Segments()
	if len(segments) > maxSegments {
		return fmt.Errorf("its %d segments are over the loader's limit of %d", len(segments), maxSegments)
	}
	for _, s := range segments {
		if s.Address < loaderEnd || s.Address < highMemory && s.Size > lowMemoryEnd-min(s.Address, lowMemoryEnd) {
			return fmt.Errorf("its segment at %#x lies over the loader or the BIOS; link it at 1 MiB, or between %#x and %#x",
				s.Address, loaderEnd, lowMemoryEnd)
		}
	}
	return nil
}

// freeName returns a name that is one word of ASCII, that FAT and Joliet can store, and that no file has.
func freeName(wanted string, files []images.File) string {
	const maxLength = 56
	wanted = strings.Map(func(r rune) rune {
		if r <= ' ' || r > '~' || strings.ContainsRune(`"*/:;<>?\|`, r) {
			return '_'
		}
		return r
	}, wanted)
	wanted = wanted[max(0, len(wanted)-maxLength):]
	if wanted == "" || strings.HasSuffix(wanted, ".") {
		wanted += "_"
	}
	extension := path.Ext(wanted)
	name := wanted
	isTaken := func(f images.File) bool { return strings.EqualFold(f.Name, name) }
	for n := 2; slices.ContainsFunc(files, isTaken) || name == "boot.img"; n++ {
		name = strings.TrimSuffix(wanted, extension) + "-" + strconv.Itoa(n) + extension
	}
	return name
}
