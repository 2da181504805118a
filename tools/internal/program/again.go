package program

import (
	"strconv"
	"strings"
)

// origin is what Build was given.
type origin struct {
	path    string
	options Options
}

// BuildAgain builds the program from its files as they are now.
func (p *Program) BuildAgain() (*Program, error) {
	if p.origin == nil {
		return &Program{Name: p.Name, Target: p.Target}, nil
	}
	return Build(p.origin.path, p.origin.options)
}

// Words returns the FILE and the flags of `bootlab run` that build the program. The file may be empty.
func (p *Program) Words() (file string, flags []string) {
	if p.origin == nil {
		return p.Name, nil
	}
	o := &p.origin.options
	add := func(flag string, values ...string) {
		for _, value := range values {
			if value != "" {
				flags = append(flags, "--"+flag, value)
			}
		}
	}
	add("lang", o.Lang)
	add("target", string(o.Target))
	add("include", o.IncludeDirs...)
	add("define", o.Defines...)
	add("format", string(o.Format))
	add("label", o.Label)
	add("add", o.Add...)
	add("at", o.At...)
	add("kernel", o.Kernel)
	if o.Size != 0 {
		add("size", strconv.FormatInt(o.Size>>10, 10)+"K")
	}
	if o.Steps != nil {
		add("steps", strconv.FormatUint(*o.Steps, 10))
	}
	for flag, given := range map[string]bool{"--fat12": o.FAT12, "--fat16": o.FAT16, "--fat32": o.FAT32} { // at most one
		if given {
			flags = append(flags, flag)
		}
	}
	if strings.HasPrefix(p.origin.path, "-") {
		return "./" + p.origin.path, flags
	}
	return p.origin.path, flags
}

// Arguments are those that the program was built with.
func (p *Program) Arguments() []string {
	if p.origin == nil {
		return nil
	}
	return p.origin.options.Args
}
