package qemu

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/machine"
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
