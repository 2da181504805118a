package machine

import (
	"slices"
	"strings"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/usage"
)

// validate refuses values that mean nothing, and flags that the program's machine would ignore.
func (c *Config) validate() error {
	if err := c.ValidateValues(); err != nil {
		return err
	}
	if c.Program.OnPC() {
		return c.validateForPC()
	}
	return c.validateForProcess()
}

// ValidateValues refuses the values that no program could make right.
func (c *Config) ValidateValues() error {
	for f := range c.flags() {
		for _, value := range f.values {
			if value != "" && !slices.Contains(f.choices, value) {
				return usage.Errorf("--%s has no choice %q; it takes %s", f.name, value, strings.Join(f.choices, ", "))
			}
		}
	}
	switch {
	case c.For < 0 || c.Limits().Timeout < 0:
		return usage.Errorf("--for and --timeout cannot be negative")
	case len(c.Print) > 1 && slices.Contains(c.Print, "none"):
		return usage.Errorf("--print none cannot be combined with a channel")
	}
	if _, err := emu.KeyMoves(c.Keys); err != nil {
		return usage.Errorf("--keys: %w", err)
	}
	return nil
}

func (c *Config) validateForProcess() error {
	name := c.flagNeedingPC()
	switch {
	case name == "":
		return nil
	case c.Program.Lang != "":
		return usage.Errorf("--%s is for a PC, but %s runs as a Linux process; add --target boot", name, c.Program.Name)
	}
	return usage.Errorf("--%s is for a PC, but %s is a Linux program", name, c.Program.Name)
}

// flagNeedingPC names the first flag that a Linux process cannot honour, with its value if others would do.
func (c *Config) flagNeedingPC() string {
	for f := range c.flags() {
		switch {
		case !f.needsPC:
		case f.name == "cpu", f.name == "trace":
			return f.name + " " + strings.Join(f.values, ",")
		default:
			return f.name
		}
	}
	return ""
}

func (c *Config) validateForPC() error {
	if err := c.validateForKernel(); err != nil {
		return err
	}
	p := c.Program
	switch {
	case c.traces("syscall"):
		return usage.Errorf("--trace syscall is for a Linux program, but %s runs on a PC; --trace bios shows its calls", p.Name)
	case len(p.Args) > 0 && p.Verbatim:
		return usage.Errorf("%s is a disk image, which takes no arguments; an S program gets them from `bootlab build`", p.Name)
	case len(p.Args) > 0 && (p.Lang == "asm" || p.Lang == "metaforward"):
		return usage.Errorf("%s takes no arguments, but %q follows it; --at or --add puts a file on its disk", p.Name, p.Args[0])
	}
	return c.checkPictures()
}
