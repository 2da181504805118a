// Package machine has the one description of a run. The flags of every command fill
// it, and every PC and Linux process is made from it.
package machine

import (
	"cmp"
	"errors"
	"io"
	"slices"
	"time"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/lang"
	"example.com/bootlab/tools/internal/program"
)

// DefaultTimeout limits a run that nobody watches, unless it is told otherwise.
const DefaultTimeout = 60 * time.Second

// Config describes a run. Flags fill it, and Load then adds the program and reads the files.
// The table in flags.go tells what the fields of flags mean; their zero value is the default.
// A copy may be changed to describe a variant, but shares its slices.
type Config struct {
	// Program is what runs. On a PC its disk is in Drives.
	Program *program.Program

	// The machine.
	CPU, Engine string
	Memory      uint64
	Date        time.Time
	Processors  int
	Seed        uint64
	// Drives are those of a PC. Load puts the program's disk first, attached as BootAs says.
	Drives []Drive
	BootAs string
	// BootOrder is as in emu.PCOptions.
	BootOrder []emu.Drive
	ROM       string
	romImage  []byte
	// ExitDevice is nil for the default. A PC that boots a kernel always has the TestDevice.
	ExitDevice *emu.PortRange
	TestDevice bool

	// These are as in emu.PCOptions.
	COM2          bool
	DebugconPort  uint16
	SerialConsole bool
	Resets        emu.ResetPolicy
	Preload       []emu.Preload
	// PreloadFiles are those that Preload was read from.
	PreloadFiles []string

	// What a kernel is given. HideFolders tells it only the base names of
	// its files, so that its output does not depend on the current folder.
	Append      string
	Modules     []Module
	HideFolders bool

	// SymbolFiles are FILE[@ADDRESS]. Load adds them to Program.Debug.
	SymbolFiles []string

	// What a Linux process may use. WorkDir is the current folder if empty.
	Dirs         []string
	WorkDir      string
	InheritFiles bool

	// The input. Keys are pressed, then Typed is typed literally; Sent goes to COM1.
	// ReadInput fills the last two from Stdin and the file SerialIn.
	Keys     string
	SerialIn string
	Typed    string
	Sent     []byte

	// The limits. A nil Timeout is the command's default, and 0 is none.
	For      time.Duration
	Timeout  *time.Duration
	MaxSteps uint64

	// NoNotes lists the tags of notes that are not wanted.
	NoNotes []string

	// What only a single, visible run has.
	Print, Trace       []string
	Screenshot, Record string
	Profile            string
	Write              bool
	GDB                string
	// Web is the port of the page in a browser, 0 for any free one, or nil for no page.
	Web *uint16
	// OnListening, if not nil, is told in place of Stderr where gdb is awaited.
	OnListening func(address string)

	// Session is nil unless the run is one of `bootlab qemu`.
	Session *Session

	// Nil streams are empty, or discard.
	Stdin          io.Reader
	Stdout, Stderr io.Writer

	given []Setting // all that Set has applied
}

// maxROMFile is read in full, so that the PC can say what is wrong with its size.
const maxROMFile = 16 << 20

// Load completes the description with its program. It refuses flags that do not suit
// the program, and reads the files that the machine is made of.
func (c *Config) Load(p *program.Program) error {
	c.Program = p
	if err := c.validate(); err != nil {
		return err
	}
	if err := errors.Join(c.loadSymbols(), c.checkProfile()); err != nil {
		return err
	}
	if !p.OnPC() {
		return nil
	}
	if err := c.loadDrives(); err != nil {
		return err
	}
	if p.Kernel != nil {
		return c.loadModules()
	}
	if c.ROM == "" {
		return nil
	}
	var err error
	c.romImage, err = source.ReadBytes(c.ROM, maxROMFile)
	return err
}

// ForDisk describes the default PC, which boots an image in memory.
func ForDisk(image []byte) *Config {
	return &Config{Program: &program.Program{Target: lang.TargetBoot, Image: image}, Drives: []Drive{{Disk: emu.Disk{Image: image}}}}
}

// Clone returns a copy whose drives may be changed too.
func (c *Config) Clone() *Config {
	clone := *c
	clone.Drives = slices.Clone(c.Drives)
	return &clone
}

// Inputs lists the files that the run reads, over which nothing may be written.
func (c *Config) Inputs() []string {
	inputs := append([]string{c.SerialIn, c.ROM}, c.Program.Inputs...)
	inputs = append(inputs, c.PreloadFiles...)
	for _, drive := range c.Drives {
		inputs = append(inputs, drive.Path)
	}
	for _, module := range c.Modules {
		inputs = append(inputs, module.Path)
	}
	return inputs
}

// Prints reports whether a channel, such as "serial", goes to standard output.
func (c *Config) Prints(channel string) bool {
	return len(c.Print) == 0 || slices.Contains(c.Print, channel)
}

func (c *Config) traces(what string) bool { return slices.Contains(c.Trace, what) }

// UseDefaultTimeout sets the limit of a run that nobody watches, unless it has one.
func (c *Config) UseDefaultTimeout() { c.Timeout = cmp.Or(c.Timeout, new(DefaultTimeout)) }

// Limits returns the bounds at which a run is given up.
func (c *Config) Limits() emu.Limits {
	limits := emu.Limits{MaxSteps: c.MaxSteps}
	if c.Timeout != nil {
		limits.Timeout = *c.Timeout
	}
	return limits
}

// MakeRepeatable suits the description to a guest that runs several times, unseen.
func (c *Config) MakeRepeatable() {
	c.UseDefaultTimeout()
	c.HideFolders = true
	c.Stdout = nil
	c.Print = nil
	c.Trace = nil
	c.Record = ""
	c.Profile = ""
	c.Write = false
	c.ROM = ""
	c.GDB = ""
	c.Web = nil
}
