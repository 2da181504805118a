package qemu

import (
	"debug/elf"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"

	"example.com/bootlab/boot"
	"example.com/bootlab/emu"
	"example.com/bootlab/images"
	"example.com/bootlab/tools/internal/machine"
	"example.com/bootlab/tools/internal/program"
)

// attachKernel writes copies of a kernel and its modules, and returns the arguments that boot them.
func (p *PC) attachKernel(c *machine.Config) ([]string, error) {
	kernel := c.Kernel()
	p.entry = uint64(kernel.Entry())
	name := c.GuestName(c.Program.Name)
	if err := p.writeNew(name, c.Program.Image); err != nil {
		return nil, err
	}
	args := []string{"-kernel", name, "-append", c.Append, "-device", "pc-testdev"}
	switch {
	case len(c.Modules) == 0:
		return args, nil
	case kernel.Protocol() == emu.LinuxBoot:
		return append(args, "-initrd", "initrd"), p.writeNew("initrd", joinArchives(kernel.Modules))
	}
	var lines []string
	for i, module := range kernel.Modules {
		if err := p.writeNew(c.GuestName(c.Modules[i].Path), module.Data); err != nil {
			return nil, err
		}
		lines = append(lines, strings.ReplaceAll(module.CommandLine, ",", ",,"))
	}
	return append(args, "-initrd", strings.Join(lines, ",")), nil
}

// joinArchives makes the one initrd that QEMU takes, as our PC does.
func joinArchives(modules []emu.KernelModule) (all []byte) {
	const alignment = 4
	for _, module := range modules {
		all = append(all, make([]byte, -len(all)&(alignment-1))...)
		all = append(all, module.Data...)
	}
	return all
}

// writeNew is for a file whose name the guest sees, so that it cannot be given another.
func (p *PC) writeNew(name string, data []byte) error {
	if _, err := os.Stat(p.path(name)); !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("QEMU cannot be given two files named %s; rename one", name)
	}
	return os.WriteFile(p.path(name), data, 0o600)
}

// bootsDirectly reports whether QEMU's -kernel gives a kernel what our PC does. It
// knows no Multiboot 2, takes no 64-bit ELF file without the address fields, and sets no video mode.
func bootsDirectly(p *program.Program) bool {
	const classOffset = 4
	video, asked := p.Kernel.Video()
	switch {
	case p.Kernel.Protocol() == emu.LinuxBoot:
		return true
	case p.Kernel.Protocol() == emu.Multiboot2, asked && !video.Text:
		return false
	}
	return !program.IsELF(p.Image) || elf.Class(p.Image[classOffset]) == elf.ELFCLASS32
}

// Bootable returns c, unless it has a kernel that QEMU cannot boot directly.
// Then it describes the same PC with that kernel behind our loader, on one more drive, which is the first.
func Bootable(c *machine.Config) (*machine.Config, error) {
	if c.Program.Kernel == nil || bootsDirectly(c.Program) {
		return c, nil
	}
	disk, err := loaderDisk(c)
	if err != nil {
		return nil, fmt.Errorf("QEMU cannot boot %s directly, nor can it be put behind a loader: %w", c.Program.Name, err)
	}
	loaded := *c.Program
	loaded.Kernel = nil
	loaded.Image = disk.Image
	loaded.Verbatim = false
	through := c.Clone()
	through.Program = &loaded
	through.Append = ""
	through.Modules = nil
	through.Drives = slices.Insert(through.Drives, 0, machine.Drive{Disk: disk})
	return through, nil
}

// loaderDisk is a CD, or else a floppy, so that the user's drives keep their places.
func loaderDisk(c *machine.Config) (disk emu.Disk, err error) {
	given := c.Kernel()
	kernel := boot.KernelFile{Name: "kernel", Data: c.Program.Image, CommandLine: given.CommandLine}
	var modules []boot.KernelFile
	for _, module := range given.Modules {
		modules = append(modules, boot.KernelFile{Name: "module", Data: module.Data, CommandLine: module.CommandLine})
	}
	if slices.ContainsFunc(c.Drives, func(d machine.Drive) bool { return d.Drive == emu.DriveCD }) {
		disk.Drive = emu.DriveFloppy
		disk.Image, err = boot.MultibootDisk(kernel, modules, images.Layout{FAT12: true})
		return disk, err
	}
	disk.Drive = emu.DriveCD
	disk.Image, err = boot.MultibootCD(kernel, modules, images.CDLayout{})
	return disk, err
}
