package machine

import (
	"iter"
	"slices"

	"github.com/spf13/pflag"

	"example.com/bootlab/tools/internal/program"
	"example.com/bootlab/tools/internal/usage"
)

// Setting is one flag as it was given.
type Setting struct {
	Flag, Value string
	// Dir, if not empty, is where a relative path in Value starts.
	Dir string
}

// Path returns the value as the name of a file.
func (s Setting) Path() string {
	if s.Value == "-" {
		return s.Value
	}
	return program.PathFrom(s.Dir, s.Value)
}

// NeedsPC reports whether the setting asks for what a Linux process cannot honour.
func (s Setting) NeedsPC() bool {
	var c Config
	return c.Set(s) == nil && c.flagNeedingPC() != ""
}

// Set applies flags, in their order.
func (c *Config) Set(settings ...Setting) error {
	for _, setting := range settings {
		f, known := c.flagNamed(setting.Flag)
		if !known {
			return usage.Errorf("there is no flag --%s", setting.Flag)
		}
		if err := f.set(setting); err != nil {
			return err
		}
		c.given = append(slices.Clip(c.given), setting)
	}
	return nil
}

// LookUpFlag reports whether a run has the flag, and its value when it is given with none, if it may be.
func LookUpFlag(name string) (bare string, known bool) {
	f, known := new(Config).flagNamed(name)
	return f.bare, known
}

// AddFlags defines all flags of a run. set is called for each that is given.
func AddFlags(flags *pflag.FlagSet, set func(Setting) error) {
	define(flags, new(Config).flags(), set)
}

// AddMachineFlags defines the flags that every command has.
func AddMachineFlags(flags *pflag.FlagSet, set func(Setting) error) {
	define(flags, slices.Values(new(Config).machineFlags()), set)
}

func define(flags *pflag.FlagSet, rows iter.Seq[flag], set setter) {
	for row := range rows {
		defined := flags.VarPF(&flagValue{name: row.name, isSwitch: row.bare == "true", set: set}, row.name, "", row.usage)
		defined.NoOptDefVal = row.bare
		if row.choices != nil {
			defined.Annotations = map[string][]string{"choices": row.choices}
		}
	}
}

// flagValue is a pflag.Value that passes each use of a flag on.
type flagValue struct {
	name     string
	isSwitch bool
	set      setter
	last     string
}

func (v *flagValue) String() string { return v.last }

func (v *flagValue) Set(text string) error {
	v.last = text
	return v.set(Setting{Flag: v.name, Value: text})
}

func (v *flagValue) Type() string {
	if v.isSwitch {
		return "bool"
	}
	return "string"
}
