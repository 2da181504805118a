package machine

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strconv"

	"example.com/bootlab/emu"
)

// The tags of the notes that only check gives.
const (
	FlatBufferNote       = "flat-buffer"
	NoPartitionTableNote = "no-partition-table"
)

// flag is a row of the tables below, bound to the field of one Config.
type flag struct {
	name, usage string
	set         setter
	// bare is the value of a flag that is given with none, as --write is.
	bare string
	// choices, if not nil, are the words that values must be among.
	choices, values []string
	// needsPC tells that the flag has a value which a Linux process cannot honour.
	needsPC bool
	// qemu gives the real QEMU the same machine, for compare and --against. Every machine flag must have one.
	qemu translation
}

// machineFlags describe the machine, its input and its limits. A row here serves run,
// debug, test, NAME.flags, a script's boot, compare and check.
func (c *Config) machineFlags() []flag {
	return []flag{{
		name: "cpu", usage: "CPU `MODEL`: modern (default) or 8086",
		set: text(&c.CPU), choices: []string{"modern", "8086"}, values: []string{c.CPU}, needsPC: c.CPU == "8086",
		qemu: noArguments,
	}, {
		name: "engine", usage: "`ENGINE`: auto (default), interp, or jit, which translates every block when it first runs",
		set: text(&c.Engine), choices: []string{"auto", "interp", "jit"}, values: []string{c.Engine},
		qemu: noArguments,
	}, {
		name: "memory", usage: "`SIZE` of a PC's RAM (default 128M), or the cap on a Linux guest's",
		set:  parsed(&c.Memory, parseMemorySize),
		qemu: arguments(c.Memory != 0, "-m", fmt.Sprintf("%dk", c.Memory>>10)),
	}, {
		name: "cpus", usage: "give the PC `N` processors, 1 to 8",
		set: parsed(&c.Processors, parseProcessors), needsPC: c.Processors > 1,
		qemu: arguments(c.Processors > 1, "-smp", fmt.Sprintf("%d,sockets=%[1]d", c.Processors)), // SeaBIOS's MP table lists one core of each
	}, {
		name: "seed", usage: "run with order `N` of processors and timer interrupts; the same seed gives the same run",
		set: parsed(&c.Seed, parseSeed), needsPC: c.Seed != 0,
		qemu: noArguments,
	}, {
		name: "drive", usage: "attach the image as `DRIVE`: floppy, hd or cd (default: by its contents)",
		set: text(&c.BootAs), choices: []string{"floppy", "hd", "cd"}, values: []string{c.BootAs}, needsPC: c.BootAs != "",
		qemu: noArguments, // package qemu attaches a copy of each of Drives
	}, {
		name: "floppy", usage: "put the image `FILE` in the next floppy drive",
		set: drives(&c.Drives, emu.DriveFloppy), needsPC: c.hasDrive(emu.DriveFloppy), qemu: noArguments,
	}, {
		name: "disk", usage: "attach the image `FILE` as the next hard disk",
		set: drives(&c.Drives, emu.DriveHardDisk), needsPC: c.hasDrive(emu.DriveHardDisk), qemu: noArguments,
	}, {
		name: "cdrom", usage: "put the image `FILE` in the next CD drive",
		set: drives(&c.Drives, emu.DriveCD), needsPC: c.hasDrive(emu.DriveCD), qemu: noArguments,
	}, {
		name: "append", usage: "give a kernel the command line `TEXT`",
		set: text(&c.Append), needsPC: c.Append != "",
		qemu: noArguments, // package qemu boots a copy of the kernel and its modules
	}, {
		name: "module", usage: "load `FILE` as a Multiboot module, or as Linux's initrd; may be repeated",
		set: modules(&c.Modules), needsPC: len(c.Modules) > 0,
		qemu: noArguments,
	}, {
		name: "exit-port", usage: "end the run with the status that is written to `PORT` (default 0xF4)",
		set: parsed(&c.ExitDevice, parseExitPort), needsPC: c.ExitDevice != nil,
		qemu: noArguments, // package qemu always attaches the device
	}, {
		name: "com2", usage: "add a second serial port, whose text joins COM1's",
		set: parsed(&c.COM2, strconv.ParseBool), bare: "true", needsPC: c.COM2,
		qemu: noArguments, // package qemu attaches the serial ports
	}, {
		name: "symbol-file", usage: "take names and lines from the ELF `FILE[@ADDRESS]`, whose .text is at ADDRESS; may be repeated",
		set:  paths(&c.SymbolFiles),
		qemu: noArguments,
	}, {
		name: "date", usage: "set the clock to `WHEN` at power-on: 2024-02-29, 2024-02-29T23:59:00 or now (default 2000-01-01)",
		set: parsed(&c.Date, ParseDate), needsPC: !c.Date.IsZero(),
		qemu: arguments(true, "-rtc", "clock=vm,base="+cmp.Or(c.Date, defaultDate()).Format(qemuDateLayout)),
	}, {
		name: "no-note", usage: "give no note with `TAG`, such as no-output; may be repeated, or be a list",
		set: list(&c.NoNotes), choices: append(emu.NoteTags(), FlatBufferNote, NoPartitionTableNote), values: c.NoNotes,
		qemu: noArguments,
	}, {
		name: "keys", usage: "type `TEXT`, with <enter>, <esc>, <up>, <f1>, <ctrl-c>, <wait2s> and the like",
		set: text(&c.Keys), needsPC: c.Keys != "",
		qemu: noArguments,
	}, {
		name: "serial-in", usage: "send the bytes of `FILE` to COM1; - is standard input",
		set: path(&c.SerialIn), needsPC: c.SerialIn != "",
		qemu: noArguments,
	}, {
		name: "for", usage: "stop normally after `DURATION` of guest time",
		set: parsed(&c.For, parseSpan), needsPC: c.For != 0,
		qemu: noArguments,
	}, {
		name: "timeout", usage: "give up after `DURATION` on the host's clock; 0 is never (default 60s for a PC with no terminal)",
		set:  parsed(&c.Timeout, parseTimeout),
		qemu: noArguments,
	}, {
		name: "max-steps", usage: "give up after `N` instructions",
		set:  parsed(&c.MaxSteps, parseCount),
		qemu: noArguments,
	}}
}

// runFlags are for a single run. compare and check do not have them.
func (c *Config) runFlags() []flag {
	printsChannelOfPC := len(c.Print) > 0 && !slices.Contains(c.Print, "none") && !slices.Contains(c.Print, "teletype")
	return []flag{{
		name: "rom", usage: "start `FILE` from the reset vector in place of the BIOS",
		set: path(&c.ROM), needsPC: c.ROM != "",
	}, {
		name: "dir", usage: "let a Linux guest use the folder `PATH`, beside the current one",
		set: paths(&c.Dirs),
	}, {
		name: "screenshot", usage: "save the final screen as `FILE.png`",
		set: path(&c.Screenshot), needsPC: c.Screenshot != "",
	}, {
		name: "record", usage: "save the screen over time as `FILE.gif`",
		set: path(&c.Record), needsPC: c.Record != "",
	}, {
		name: "profile", usage: "count the guest's instructions by function in `FILE`, for go tool pprof",
		set: path(&c.Profile),
	}, {
		name: "write", usage: "keep the guest's disk writes in the image files",
		set: parsed(&c.Write, strconv.ParseBool), bare: "true", needsPC: c.Write,
	}, {
		name: "web", usage: "show the PC in a browser; the address goes to standard error, and --web=`PORT` chooses its port",
		set: parsed(&c.Web, parseWebPort), bare: "0", needsPC: c.Web != nil,
	}, {
		name: "print", usage: "`LIST` of what goes to standard output: teletype, serial, debugcon, screen, none",
		set: list(&c.Print), choices: []string{"teletype", "serial", "debugcon", "screen", "none"}, values: c.Print, needsPC: printsChannelOfPC,
	}, {
		name: "trace", usage: "`LIST` of what is traced on standard error: insn, bios, syscall, io, int",
		set: list(&c.Trace), choices: []string{"insn", "bios", "syscall", "io", "int"}, values: c.Trace,
		needsPC: c.traces("bios") || c.traces("io") || c.traces("int"),
	}}
}

// flags makes each table only when it is come to, since a short run would notice the cost.
func (c *Config) flags() iter.Seq[flag] {
	return func(yield func(flag) bool) {
		for _, table := range [...]func() []flag{c.machineFlags, c.runFlags} {
			for _, f := range table() {
				if !yield(f) {
					return
				}
			}
		}
	}
}

func (c *Config) flagNamed(name string) (_ flag, known bool) {
	for f := range c.flags() {
		if f.name == name {
			return f, true
		}
	}
	return flag{}, false
}
