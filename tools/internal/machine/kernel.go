package machine

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/program"
	"example.com/bootlab/tools/internal/usage"
)

// Module is a file that is loaded with a kernel.
type Module struct {
	// A Multiboot kernel is told the Path, and after it any Arguments.
	Path, Arguments string
	// Data is read by Config.Load.
	Data []byte
}

// modules takes FILE, or "FILE ARGUMENTS" as QEMU's -initrd does.
func modules(field *[]Module) setter {
	return func(s Setting) error {
		module := Module{Path: s.Path()}
		if _, err := os.Stat(module.Path); err != nil {
			s.Value, module.Arguments, _ = strings.Cut(s.Value, " ")
			module.Path = s.Path()
		}
		*field = append(*field, module)
		return nil
	}
}

func parseExitPort(text string) (*emu.PortRange, error) {
	port, err := strconv.ParseUint(text, 0, 16)
	if err != nil {
		return nil, errors.New("write a port's number, such as 0x501")
	}
	return &emu.PortRange{Base: uint16(port), Count: 1}, nil
}

// ExitPorts are those of the exit device.
func (c *Config) ExitPorts() emu.PortRange {
	return *cmp.Or(c.ExitDevice, &emu.PortRange{Base: emu.DefaultExitPort, Count: 1})
}

// validateForKernel refuses the flags that only a kernel takes, or that a kernel cannot.
func (c *Config) validateForKernel() error {
	p := c.Program
	switch {
	case p.Kernel == nil && (c.Append != "" || len(c.Modules) > 0):
		return usage.Errorf("--append and --module are for a Multiboot or Linux kernel that is booted directly, but %s boots from a disk; "+
			"`bootlab build KERNEL` takes them for a kernel's disk", p.Name)
	case p.Kernel == nil:
		return nil
	case len(p.Args) > 0:
		return usage.Errorf("%s is a kernel, which takes no arguments; --append gives it a command line", p.Name)
	case c.BootAs != "":
		return usage.Errorf("--drive is for a disk image, but %s is a kernel; --disk or --floppy gives it a disk", p.Name)
	case c.ROM != "":
		return usage.Errorf("%s is a kernel, which the BIOS loads, so --rom cannot replace the BIOS", p.Name)
	case c.CPU == "8086":
		return usage.Errorf("%s is a kernel for a 386 or later, so it cannot run with --cpu 8086", p.Name)
	}
	return nil
}

func (c *Config) loadModules() error {
	for i := range c.Modules {
		var err error
		c.Modules[i].Data, err = program.ReadImage(c.Modules[i].Path)
		if err != nil {
			return err
		}
	}
	return nil
}

// Kernel returns the program's kernel with all that it is given, or nil.
func (c *Config) Kernel() *emu.Kernel {
	if c.Program.Kernel == nil {
		return nil
	}
	kernel := *c.Program.Kernel
	kernel.CommandLine = c.Append
	if kernel.Protocol() == emu.Multiboot1 {
		kernel.CommandLine = c.GuestName(c.Program.Name) + " " + c.Append // as QEMU does, even with nothing to append
	}
	for _, module := range c.Modules {
		line := c.GuestName(module.Path)
		if module.Arguments != "" {
			line += " " + module.Arguments
		}
		kernel.Modules = append(kernel.Modules, emu.KernelModule{CommandLine: line, Data: module.Data})
	}
	return &kernel
}

// GuestName is what a kernel is told of its own file, or of a module's.
func (c *Config) GuestName(path string) string {
	if c.HideFolders {
		return filepath.Base(path)
	}
	return path
}
