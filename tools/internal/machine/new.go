package machine

import (
	"errors"
	"os"
	"slices"

	"example.com/bootlab/emu"
)

// NewPC makes the PC that is described, with its input queued. From host it takes only
// what connects a PC to its caller: the readers, the writers, the hooks and Quirks.
func (c *Config) NewPC(host emu.PCOptions) (*emu.PC, error) {
	options := host
	options.Engine = c.engine()
	options.Limits = c.Limits()
	options.Memory = c.Memory
	options.Date = c.Date
	options.Processors = c.Processors
	options.Seed = c.Seed
	options.COM2 = c.COM2
	options.DebugconPort = c.DebugconPort
	options.SerialConsole = c.SerialConsole
	options.Resets = c.Resets
	options.Kernel = c.Kernel()
	options.Preload = c.Preload
	options.ExitDevice = c.ExitDevice
	options.TestDevice = c.TestDevice || options.Kernel != nil
	options.BootOrder = c.BootOrder
	for _, drive := range c.Drives {
		options.Disks = append(options.Disks, drive.Disk)
	}
	options.SourceLength = c.Program.FlatLength
	options.NoNotes = c.NoNotes
	options.ROM = c.romImage
	options.Debug = c.Program.Debug
	options.TraceInstructions = c.traces("insn")
	options.TraceBIOS = c.traces("bios")
	options.TraceInterrupts = c.traces("int")
	options.GDB64 = options.GDB64 || c.Program.HasHighAddresses()
	options.TracePorts = c.traces("io")
	if c.CPU == "8086" {
		options.Model = emu.Model8086
	}
	pc, err := emu.NewPC(nil, options)
	if err != nil {
		return nil, err
	}
	if err := c.QueueInput(pc); err != nil {
		return nil, errors.Join(err, pc.Close())
	}
	return pc, nil
}

// ProcessOptions describes a Linux process, on the streams of the run.
func (c *Config) ProcessOptions() emu.ProcessOptions {
	options := emu.ProcessOptions{
		Engine: c.engine(), Limits: c.Limits(), Memory: c.Memory, Debug: c.Program.Debug,
		Args: append([]string{c.Program.Name}, c.Program.Args...), Env: os.Environ(), WorkDir: c.WorkDir, Dirs: c.Dirs,
		Stdin: c.Stdin, Stdout: c.Stdout, Stderr: c.Stderr, Log: c.Stderr, InheritFiles: c.InheritFiles,
		TraceSyscalls: c.traces("syscall"), TraceInstructions: c.traces("insn"),
	}
	if c.Program.Verbatim {
		options.Path = c.Program.Name
	}
	if slices.Contains(c.Print, "none") {
		options.Stdout = nil
	}
	return options
}

func (c *Config) engine() emu.Engine {
	switch c.Engine {
	case "interp":
		return emu.EngineInterpreter
	case "jit":
		return emu.EngineJIT
	}
	return emu.EngineAuto
}
