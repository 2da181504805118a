package machine

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/program"
)

func parseWebPort(text string) (*uint16, error) {
	port, err := strconv.ParseUint(text, 10, 16)
	if err != nil {
		return nil, errors.New("write a port from 1 to 65535, or none for any free one; the page is served only on 127.0.0.1")
	}
	return new(uint16(port)), nil
}

// hasOwnDisk tells that the first of Drives is the program's.
func (c *Config) hasOwnDisk() bool { return c.Program.Kernel == nil && c.Program.Image != nil }

// LoadAgain returns the description of the same run, from its files as they are now.
func (c *Config) LoadAgain() (*Config, error) {
	built, err := c.Program.BuildAgain()
	if err != nil {
		return nil, err
	}
	fresh := c.Clone()
	fresh.Modules = slices.Clone(c.Modules)
	if c.hasOwnDisk() {
		fresh.Drives = fresh.Drives[1:]
	}
	for i := range fresh.Drives {
		fresh.Drives[i].Image = nil
	}
	return fresh, fresh.Load(built)
}

// CopyMappedImages lets the files of a run be written over while it goes on. The largest stay mapped.
func (c *Config) CopyMappedImages() {
	const largestCopied = 512 << 20
	detach := func(image *[]byte) {
		if len(*image) >= program.HugeImage && len(*image) <= largestCopied {
			*image = slices.Clone(*image)
		}
	}
	if c.Program.Verbatim {
		detach(&c.Program.Image)
	}
	for i := range c.Drives {
		switch {
		case i == 0 && c.hasOwnDisk():
			c.Drives[i].Image = c.Program.Image
		default:
			detach(&c.Drives[i].Image)
		}
	}
	for i := range c.Modules {
		detach(&c.Modules[i].Data)
	}
}

// Words returns what follows `boot` in a script for the same program on the same machine.
// Of a run of `bootlab qemu` it has what the flags of `run` can say.
func (c *Config) Words() []string {
	file, flags := c.Program.Words()
	drives := slices.Clone(c.Drives)
	switch {
	case c.hasOwnDisk():
		drives = drives[1:]
	case c.Session != nil && c.Program.Kernel == nil && len(drives) > 0:
		i := c.firstToBoot()
		file = drives[i].Path
		flags = append(flags, "--drive", map[emu.Drive]string{emu.DriveFloppy: "floppy", emu.DriveHardDisk: "hd", emu.DriveCD: "cd"}[drives[i].Drive])
		drives = slices.Delete(drives, i, i+1)
	}
	for _, drive := range drives {
		if drive.Path != "" {
			flags = append(flags, map[emu.Drive]string{emu.DriveFloppy: "--floppy", emu.DriveHardDisk: "--disk", emu.DriveCD: "--cdrom"}[drive.Drive], drive.Path)
		}
	}
	flags = append(flags, c.machineWords()...)
	if len(c.Program.Arguments()) > 0 {
		flags = slices.Concat(flags, []string{"--"}, c.Program.Arguments())
	}
	if file == "" {
		return flags
	}
	return append([]string{file}, flags...)
}

func (c *Config) firstToBoot() int {
	for _, kind := range c.BootOrder {
		i := slices.IndexFunc(c.Drives, func(d Drive) bool { return d.Drive == kind && d.Path != "" })
		if i >= 0 {
			return i
		}
	}
	return 0
}

// machineWords takes from the fields what QEMU's options fill too, or what was given as "now". Any other flag is repeated as it was given.
func (c *Config) machineWords() (words []string) {
	add := func(given bool, flag, value string) {
		if given {
			words = append(words, "--"+flag, value)
		}
	}
	add(c.Memory != 0, "memory", fmt.Sprintf("%dK", c.Memory>>10))
	add(!c.Date.IsZero(), "date", c.Date.Format(qemuDateLayout))
	add(c.ExitDevice != nil && c.ExitDevice.Count != 0, "exit-port", fmt.Sprintf("%#x", c.ExitPorts().Base))
	add(c.Append != "", "append", c.Append)
	add(c.ROM != "", "rom", c.ROM)
	for _, module := range c.Modules {
		add(true, "module", strings.TrimSpace(module.Path+" "+module.Arguments))
	}
	left := strings.Fields("memory date exit-port append module floppy disk cdrom  for timeout max-steps")
	for _, setting := range c.given {
		isOfMachine := slices.ContainsFunc(c.machineFlags(), func(f flag) bool { return f.name == setting.Flag })
		isStdin := setting.Flag == "serial-in" && c.StdinIsSerial()
		add(isOfMachine && !isStdin && !slices.Contains(left, setting.Flag), setting.Flag, setting.Value)
	}
	return words
}
