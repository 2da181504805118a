// Package pc is the board of a PC: it wires the chips and the processor to the bus, and has the run loop.
package pc

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"example.com/bootlab/emu/internal/bios"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/display"
	"example.com/bootlab/emu/internal/kernel"
	"example.com/bootlab/emu/internal/mem"
	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/chips/debugexit"
	"example.com/bootlab/emu/internal/pc/chips/pit"
	"example.com/bootlab/emu/internal/pc/chips/vga"
	"example.com/bootlab/emu/internal/pc/disk"
	"example.com/bootlab/emu/internal/pc/idle"
	"example.com/bootlab/emu/internal/pc/schedule"
	"example.com/bootlab/emu/internal/pc/typing"
)

const (
	// DefaultMemory is what QEMU gives a PC. Only the pages that the guest uses cost anything.
	DefaultMemory = 128 << 20
	// MinMemory reaches the end of the BIOS.
	MinMemory = 1 << 20
	// MaxROM is the room between the option ROMs and the end of the first megabyte.
	MaxROM = 128 << 10
)

// Channel is a way for the guest to speak.
type Channel uint8

// The channels.
const (
	Teletype Channel = iota
	Serial
	Debugcon
	Parallel
	Serial2
	NumChannels
)

// Config describes a machine.
type Config struct {
	Model  cpu.Model
	Memory uint64
	// Processors is 1 to MaxProcessors; 0 is 1. Seed chooses their order, and where timer interrupts land.
	Processors int
	Seed       uint64
	Drives     *disk.Drives
	ROM        []byte // runs from the reset vector in place of the BIOS
	// Kernel, if not nil, is booted in place of a drive.
	Kernel  *kernel.Boot
	Preload []Preload
	// ExitDevice is nil for the usual port.
	ExitDevice *debugexit.Ports
	// Date is what the clock shows at power-on, unless it is zero.
	Date time.Time
	// COM2 adds a second serial port.
	COM2 bool
	// DebugconPort moves the debug console, unless it is 0.
	DebugconPort uint16
	// SerialConsole has the BIOS send the text that it draws to COM1, and take keys from there.
	SerialConsole bool
	Resets        ResetPolicy
	// Devices are attached after the standard chips.
	Devices []bus.Device
}

func (c *Config) serialPorts() int {
	if c.COM2 {
		return 2
	}
	return 1
}

// Host is the outside world. Any field may be nil.
type Host struct {
	Output func(Channel, byte)
	Warn   func(message string)
	// Refill is asked to call Type or Send when the guest listens for input of
	// which none is queued. With needed, the run ends if nothing comes.
	Refill func(input bus.Input, needed bool)
	// Reset is told that the guest has reset the machine, before anything changes.
	Reset func()
	// Speaker is told of each change to what drives the speaker.
	Speaker func(pit.Speaker)
	// Port is told of each port access that is not the BIOS's own.
	Port func(port uint16, size int, value uint32, write bool)
}

// state is the board's own part of a checkpoint.
type state struct {
	slept     bus.Time
	turn      turn
	scheduler schedule.Scheduler
	lastBoot  bootRecord
	resetting bool
	held      bool // at the reset vector, by HoldAtResetVector
	end       Stop // once the run is over for good
	inputs    inputLog
	Journal   Journal
}

// Machine is a PC.
type Machine struct {
	CPU    *cpu.CPU
	Mem    *mem.Memory
	Bus    *bus.Bus
	Card   *vga.Card
	Drives *disk.Drives
	BIOS   *bios.BIOS // nil under another ROM
	Host   Host

	state
	chips
	idle    idle.Monitor
	input   typing.Queue
	kernel  *kernel.Boot
	preload []Preload
	bootErr error // why the last boot failed
	powerOn cpu.State
	// signals wait for the end of the instruction that sent them.
	signals       [MaxProcessors]signals
	signalled     bool
	resets        ResetPolicy
	serialConsole bool
	paused        bool
	refilling     bool // the host is being asked for input
	warned        map[string]bool
}

// New builds a machine, and leaves it at the first instruction of the boot sector or the ROM.
func New(config Config, host Host) (*Machine, error) {
	if config.Memory < MinMemory {
		return nil, fmt.Errorf("a PC needs at least 1 MiB of memory, not %d bytes", config.Memory)
	}
	if config.Processors < 0 || config.Processors > MaxProcessors {
		return nil, fmt.Errorf("a PC has 1 to %d processors, not %d", MaxProcessors, config.Processors)
	}
	if config.Processors > 1 && config.Model == cpu.I8086 {
		return nil, errors.New("an 8086 has no APIC, so a PC with it has only one processor")
	}
	size := len(config.ROM)
	if config.ROM != nil && (size == 0 || size > MaxROM || size%mem.PageSize != 0) {
		return nil, fmt.Errorf("a ROM must be a multiple of 4 KiB up to %d KiB, not %d bytes", MaxROM>>10, size)
	}
	if err := checkPreload(config.Preload, config.Memory); err != nil {
		return nil, err
	}
	memory, err := mem.New(config.Memory)
	if err != nil {
		return nil, err
	}
	m := &Machine{Mem: memory, Drives: config.Drives, Host: host, kernel: config.Kernel, resets: config.Resets, serialConsole: config.SerialConsole}
	m.preload = config.Preload
	m.CPU = cpu.New(memory, cpuBus{m}, config.Model)
	m.powerOn = m.CPU.State
	for m.CPU.Processors() < config.Processors {
		m.CPU.AddProcessor()
	}
	m.scheduler = schedule.New(config.Seed)
	m.scheduler.Interrupted(0)
	m.Bus = bus.New(board{m}, &m.idle, memory)
	m.Bus.Clock = bus.Clock{Steps: &m.CPU.Steps, Stalls: &m.CPU.Idle}
	m.wire(config)
	m.input.Keyboard = m.keyboard
	m.input.Mouse = m.keyboard.Mouse()
	m.input.Machine = typingMachine{m.firmware()}
	m.idle.Machine = idle.Machine{CPU: m.CPU, Bus: m.Bus, Input: &m.input, Firmware: m.firmware(), Picture: m.Card.Fingerprint}
	m.setUpCMOS()
	if config.ROM != nil {
		memory.MapROM(MinMemory-uint64(len(config.ROM)), config.ROM)
	} else {
		m.BIOS = bios.New(biosBoard{m}, m.CPU, memory, m.Drives)
		m.BIOS.DescribeMachine(m.CPU.Processors(), config.serialPorts())
	}
	m.keepJournal()
	m.start()
	if m.end.Reason != Running {
		m.Close()
		return nil, cmp.Or(m.bootErr, errors.New("the exit device is at a port of another chip, which the BIOS writes to as it starts; choose a free one, such as 0xF4"))
	}
	return m, nil
}

// Close frees the guest's memory.
func (m *Machine) Close() {
	m.CPU.Close()
	m.Mem.Close()
}

// Now is the guest's time since power-on.
func (m *Machine) Now() bus.Time { return m.Bus.Now() }

// ScreenText returns the lines of the screen, unless it is in a graphics mode.
func (m *Machine) ScreenText() (text string, isText bool) {
	if m.Card.Graphics() {
		return "", false
	}
	return display.Text(m.Card.Text()), true
}

// Warn tells the user something, once.
func (m *Machine) Warn(message string) {
	const maxWarnings = 100
	if m.Host.Warn == nil || m.warned[message] || len(m.warned) >= maxWarnings {
		return
	}
	if m.warned == nil {
		m.warned = map[string]bool{}
	}
	m.warned[message] = true
	m.Host.Warn(message)
}

// outputTo returns the function with which a chip writes to a channel.
func (m *Machine) outputTo(channel Channel) func(b byte) {
	return func(b byte) {
		m.idle.Progress()
		m.Journal.Printed = true
		if m.Host.Output != nil {
			m.Host.Output(channel, b)
		}
	}
}

func (m *Machine) speakerChanged(speaker pit.Speaker) {
	if m.Host.Speaker != nil {
		m.Host.Speaker(speaker)
	}
}
