package tools

import (
	"github.com/spf13/pflag"

	"example.com/bootlab/tools/internal/machine"
)

// AddSourceFlags defines the flags that say how a file is compiled. The command
// line and the flags of a test share these definitions, and those below.
func (o *Options) AddSourceFlags(flags *pflag.FlagSet) { o.fields().AddSourceFlags(flags) }

// AddDiskFlags defines the flags that say what else is on the disk.
func (o *Options) AddDiskFlags(flags *pflag.FlagSet) { o.fields().AddDiskFlags(flags) }

// AddSnapshotFlags defines the flags that stop an S program part of the way.
func (o *Options) AddSnapshotFlags(flags *pflag.FlagSet) { o.fields().AddSnapshotFlags(flags) }

// AddFlags defines the flags that say how a program is run. A flag that takes
// one of a few words lists them in its annotation "choices".
func (o *RunOptions) AddFlags(flags *pflag.FlagSet) { machine.AddFlags(flags, o.set) }

// AddMachineFlags defines those of AddFlags that describe the machine, its input
// and its limits. Compare and Check honour them all.
func (o *RunOptions) AddMachineFlags(flags *pflag.FlagSet) { machine.AddMachineFlags(flags, o.set) }

// AddMachineFlags defines the flags of RunOptions.AddMachineFlags. They hold for each
// test whose own flags say nothing else; those for a PC leave Linux programs alone.
func (o *TestOptions) AddMachineFlags(flags *pflag.FlagSet) {
	machine.AddMachineFlags(flags, func(setting machine.Setting) error {
		o.defaults = append(o.defaults, setting)
		return new(machine.Config).Set(setting)
	})
}
