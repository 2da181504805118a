package emu

import (
	"cmp"
	"context"
	"io"
	"time"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/display"
	"example.com/bootlab/emu/internal/gdb"
	"example.com/bootlab/emu/internal/monitor"
	"example.com/bootlab/emu/internal/pc"
	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/typing"
	"example.com/bootlab/emu/internal/profile"
)

// Model selects the processor of a PC.
type Model uint8

// The models.
const (
	// ModelModern is the processor that QEMU shows a program.
	ModelModern Model = iota
	// Model8086 is the chip of 1978, quirks included.
	Model8086
)

// PCOptions describe a PC. The zero value is a silent machine with no input.
type PCOptions struct {
	Model  Model  // the processor
	Engine Engine // how its instructions are executed
	// Limits.Timeout runs from the first call of Run.
	Limits Limits
	Drive  Drive // how the image is attached
	// Disks are more drives. A PC has room for two floppies, and for four hard disks and CDs together.
	Disks []Disk
	// BootOrder lists the kinds of drive that are tried first. If it is empty the first disk must boot.
	BootOrder []Drive
	// Memory is the size of RAM in bytes; 0 is 128 MiB.
	Memory uint64
	// Processors is how many there are, up to 8; 0 is 1. They take turns, and share one clock.
	Processors int
	// Seed chooses the order of their turns, and the instructions at which timer interrupts land.
	// The same seed gives the same run.
	Seed uint64
	// ROM, if not nil, replaces the BIOS. It ends at 1 MiB, and starts at the reset vector.
	ROM []byte
	// Kernel, if not nil, is booted in place of the image, which may then be nil.
	Kernel *Kernel
	// Preload is put in RAM at each reset, before the BIOS starts, as by QEMU's -device loader.
	Preload []Preload
	// ExitDevice has the ports at which a write ends the run with that status. Nil is DefaultExitPort.
	ExitDevice *PortRange
	// TestDevice adds QEMU's pc-testdev: scratch bytes at port E0h and address FF000000h, and a port for each IRQ from 2000h.
	TestDevice bool
	// Date is what the clock shows at power-on, as read in its own zone. The zero value is 1 January 2000.
	Date time.Time
	// COM2 adds a second serial port, at 2F8h with IRQ 3. Its text goes to Serial too.
	COM2 bool
	// DebugconPort moves the debug console from port E9, unless it is 0.
	DebugconPort uint16
	// SerialConsole has the BIOS send the text that it draws to COM1 too, and take keys from there, as QEMU's -nographic does.
	SerialConsole bool
	// Resets tells what follows when the guest resets the machine.
	Resets ResetPolicy
	// Quirks make the machine unlike QEMU, as real ones are.
	Quirks Quirks

	// Keyboard is typed literally, after any keys that Type and Press have queued.
	// It is not read until the guest listens for keys.
	Keyboard io.Reader
	// SerialIn is received by COM1.
	SerialIn io.Reader

	// Teletype, Serial and Debugcon receive what the guest writes with INT 10h
	// function 0Eh, to COM1 and to port E9, a character at a time, as UTF-8 with
	// LF line ends. Nil discards.
	Teletype, Serial, Debugcon io.Writer
	// Raw receives bytes as the guest sends them.
	Raw RawOutput
	// Log receives warnings and traces. Nil discards.
	Log io.Writer

	TraceInstructions, TraceBIOS, TracePorts, TraceInterrupts bool // what is traced on Log
	// Debug gives reports and traces their source lines.
	Debug *source.DebugInfo
	// GDB64 has gdb told of 64-bit registers when it attaches, as qemu-system-x86_64 does. A 64-bit object in Debug has that effect too.
	GDB64 bool
	// LiveUnderGDB is Until.Live for the time that gdb runs the guest.
	LiveUnderGDB bool
	// OnInstruction is called with the linear address of each instruction before
	// it runs, the BIOS's own aside. It slows the run several times.
	OnInstruction func(addr uint64)
	// OnInterrupt is called as the processor starts to enter the handler of an interrupt or exception.
	OnInterrupt func(Interrupt)
	// OnDisk is called after each read or write that the guest asks of the BIOS.
	OnDisk func(DiskCall)
	// SourceLength, if not 0, is how much of the first disk its source has made. Notes take the rest for padding that a file would lack.
	SourceLength int
	// NoNotes lists the tags that Notes leaves out.
	NoNotes []string
	// OnReset is called when the guest resets the machine, before anything changes.
	OnReset func()
	// OnSpeaker is called when the guest changes what the speaker plays.
	OnSpeaker func(Speaker)
}

// PC is a computer that boots a disk image. Its methods must not be called concurrently.
type PC struct {
	machine *pc.Machine
	image   []byte
	options PCOptions
	streams [pc.NumChannels]textStream
	raw     [pc.NumChannels]io.Writer
	rawByte [1]byte
	feeds   [2]*feed // by bus.Input

	terminalKeys display.Keyboard
	recorder     *recorder        // nil unless the screen is being recorded
	sampler      *profile.Sampler // nil unless a profile is being made
	monitor      *monitor.Monitor // nil until it is used
	clockWatcher func(ClockRead)  // of WatchClocks
	debugged     *gdb.PC          // while Attach runs
	explained    explanation
	loggedNotes  []Note

	deadline time.Time       // of Limits.Timeout
	running  context.Context // of the Run in progress, for the feeds
	limited  bool            // the last Run has ended at a limit
	watching bool            // each character of output pauses the machine
	err      error           // the first failure to read input or write output
}

// NewPC returns a machine that stands at the first instruction of the image's
// boot sector. The image is not copied, and never changed. If it is nil, the
// machine has only the disks of the options. Close frees the machine.
func NewPC(image []byte, options PCOptions) (*PC, error) {
	drives, err := arrangeDrives(image, &options)
	if err != nil {
		return nil, err
	}
	config := pc.Config{Model: cpu.Modern, Memory: cmp.Or(options.Memory, pc.DefaultMemory), Drives: drives, ROM: options.ROM}
	config.Date = options.Date
	config.DebugconPort = options.DebugconPort
	config.COM2 = options.COM2
	config.SerialConsole = options.SerialConsole
	config.Resets = pc.ResetPolicy(options.Resets)
	config.Processors = options.Processors
	config.Seed = options.Seed
	for _, preload := range options.Preload {
		config.Preload = append(config.Preload, pc.Preload(preload))
	}
	if options.Model == Model8086 {
		config.Model = cpu.I8086
	}
	if err := options.configureKernel(&config); err != nil {
		return nil, err
	}
	p := &PC{image: image, options: options}
	p.raw = [pc.NumChannels]io.Writer{pc.Serial: options.Raw.Serial, pc.Debugcon: options.Raw.Debugcon, pc.Parallel: options.Raw.Parallel, pc.Serial2: options.Raw.COM2}
	p.streams = [pc.NumChannels]textStream{
		pc.Teletype: {w: options.Teletype, glyphs: true},
		pc.Serial:   {w: options.Serial},
		pc.Serial2:  {w: options.Serial},
		pc.Debugcon: {w: options.Debugcon},
	}
	p.feeds = [...]*feed{bus.Keyboard: newFeed(options.Keyboard, true), bus.Serial: newFeed(options.SerialIn, false)}
	if p.machine, err = pc.New(config, pc.Host{Output: p.output, Warn: p.warn, Refill: p.refill, Reset: options.OnReset}); err != nil {
		return nil, err
	}
	options.Engine.attach(p.machine.CPU)
	p.attachSpeaker()
	p.attachTraces()
	p.attachQuirks()
	return p, nil
}

// Close frees the machine. It must not be used afterwards.
func (p *PC) Close() error {
	for _, f := range p.feeds {
		f.close()
	}
	p.machine.Close()
	return nil
}

// Send queues bytes for COM1 to receive.
func (p *PC) Send(data []byte) { p.queue().Send(typing.COM1, data) }

// PendingInput counts the movements of keys and mouse and the bytes for serial ports that the guest has yet to be given.
func (p *PC) PendingInput() int { return p.machine.PendingKeys() + p.machine.PendingBytes() }

// Elapsed is the guest's time since it was switched on.
func (p *PC) Elapsed() time.Duration { return p.machine.Now().Duration() }

// Slept is the part of Elapsed that was jumped over because the guest waited.
func (p *PC) Slept() time.Duration { return p.machine.Slept().Duration() }

// ReadMemory fills data from a physical address.
func (p *PC) ReadMemory(addr uint64, data []byte) { p.machine.Mem.Peek(addr, data) }

// PostCode is the last byte written to port 80h or 190h, where firmware shows how far it has come.
func (p *PC) PostCode() uint8 { return p.machine.PostCode() }
