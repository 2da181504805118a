// Package bios is the firmware of the PC. Interrupt vectors lead into a small
// ROM, whose stubs trap to the Go functions here, a file for each interrupt.
// What a real BIOS keeps in its data area is kept there. Where real ones
// differ, the answers are those of SeaBIOS under QEMU.
package bios

import (
	"fmt"
	"time"

	"example.com/bootlab/emu/internal/bios/video"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/mem"
	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/disk"
)

// Board is the hardware beneath the BIOS.
type Board interface {
	ReadPort(port uint16) uint8
	WritePort(port uint16, v uint8)
	// HasPort reports whether a chip answers there.
	HasPort(port uint16) bool
	// PCIFunction returns the function at an address, or nil.
	PCIFunction(address bus.PCIAddress) *bus.Function
	Elapsed() time.Duration
	// SettleFloppy leaves the floppy controller as it is after a command for that sector.
	SettleFloppy(drive, cylinder, head, sector uint8)
	// Warn tells the user, once for each message.
	Warn(message string)
}

// Effect is what the machine must know of a service that has run.
type Effect uint8

// The effects.
const (
	None         Effect = iota
	Changed             // it changed what the guest will see, in a way that the guest could not
	UsedDisk            // it moved sectors
	ReadClock           // its answer depends on the time
	FoundNoKey          // the keyboard buffer was empty
	ReadShift           // it read the state of the shift keys
	PoweredOff          // the machine must stop
	Restarted           // INT 19h: the machine must call Boot
	WasReset            // the machine must start again
	GaveUp              // INT 18h: the machine must call BootNext
	FaultRepeats        // an exception with no handler would be raised for ever
)

// Call describes a service for traces and checks.
type Call struct {
	Vector        uint8
	Before, After Regs
}

// Hooks let tools watch the BIOS.
type Hooks struct {
	// Called runs when a service has its answer.
	Called func(Call)
	// Transferred runs after each call that reads or writes a disk, whatever came of it.
	Transferred func(Transfer)
}

// State is what the BIOS knows beside its data area.
type State struct {
	// Deadline is when the wait in progress ends, or 0.
	Deadline time.Duration
	// Sleeping tells that the caller is held until then; otherwise a flag is to be set.
	Sleeping bool

	diskState
}

// BIOS is the firmware of one machine.
type BIOS struct {
	State
	Hooks
	Video *video.BIOS
	// LastDiskCall is the latest call of INT 13h, whatever its function. BootLoad is what the last boot has loaded.
	LastDiskCall, BootLoad Transfer
	// TrackBound makes a floppy transfer fail that goes past the end of its track.
	TrackBound bool

	board  Board
	cpu    *cpu.CPU
	mem    *mem.Memory
	drives *disk.Drives
	call   Call
	sector disk.Sector // scratch space
}

// New maps the ROM. SelfTest and Boot come next.
func New(board Board, c *cpu.CPU, m *mem.Memory, drives *disk.Drives) *BIOS {
	fillROM(m.MapBlankROM(romBase, romSize))
	return &BIOS{board: board, cpu: c, mem: m, drives: drives}
}

// Serve runs the service that the CPU has stopped at.
func (b *BIOS) Serve(service uint8) Effect {
	switch service {
	case 0x08:
		b.tick()
		return None
	case 0x09:
		return b.scanCode(uint8(b.cpu.Reg16(cpu.AX)))
	case 0x0E:
		b.setBits(floppyReady, floppyInterrupted, true)
		return None
	case mouseVector:
		b.mouseInterrupt()
		return Changed
	case 0x76:
		b.mem.Write8(diskInterrupted, 0xFF)
		return None
	case serviceDeadline:
		return b.keepSleeping()
	case servicePCI32:
		b.pciService32()
		return None
	case serviceAPM:
		return b.powerService()
	case serviceReset:
		return WasReset
	}
	call := &b.call
	call.Vector = service
	b.loadRegs(&call.Before)
	call.After = call.Before
	effect := b.dispatch(service, &call.After)
	b.storeRegs(&call.After, &call.Before)
	if b.Called != nil && b.cpu.IP != awaitKey && call.Before.CS != Segment {
		b.Called(*call)
	}
	return effect
}

func (b *BIOS) dispatch(vector uint8, r *Regs) Effect {
	switch vector {
	case 0x00, 0x06, 0x0C, 0x0D:
		return b.unhandled(vector, r)
	case decimalVideo, dosVector, linuxVector:
		b.warnOfMistake(vector, r)
	case 0x10:
		return b.videoService(r)
	case 0x11:
		r.A.setX(b.mem.Read16(equipmentWord))
	case 0x12:
		r.A.setX(b.mem.Read16(baseMemory))
	case 0x13:
		return b.diskService(r)
	case 0x14:
		b.serialService(r)
	case 0x15:
		return b.systemService(r)
	case 0x16:
		return b.keyboardService(r)
	case 0x17:
		b.printerService(r)
	case 0x18:
		return GaveUp
	case 0x19:
		return Restarted
	case 0x1A:
		return b.timeService(r)
	}
	return None
}

// Caller returns the linear address to which the last service returns.
func (b *BIOS) Caller() uint64 { return linear(b.call.Before.CS, b.call.Before.IP) }

// unhandled meets an exception for which the guest has no handler. A real BIOS
// returns to the instruction, which raises it again.
func (b *BIOS) unhandled(vector uint8, r *Regs) Effect {
	if fault := b.cpu.LastFault(); fault.Vector == vector && fault.PC == linear(r.CS, r.IP) {
		return FaultRepeats
	}
	b.warnOfMistake(vector, r)
	if vector >= 0x0C { // shared with IRQ 4 and 5
		b.board.WritePort(0x20, 0x20)
	}
	return None
}

func (b *BIOS) videoService(r *Regs) Effect {
	v := video.Regs{AX: r.A.X(), BX: r.B.X(), CX: r.C.X(), DX: r.D.X(), SI: r.SI, DI: r.DI, BP: r.BP, ES: r.ES}
	b.Video.Call(&v)
	r.A.setX(v.AX)
	r.B.setX(v.BX)
	r.C.setX(v.CX)
	r.D.setX(v.DX)
	r.SI, r.DI, r.BP, r.ES = v.SI, v.DI, v.BP, v.ES
	return None
}

// unsupported warns of the call in progress. The caller makes it fail.
func (b *BIOS) unsupported() {
	if !isOptional(b.call.Vector, b.call.Before.A.H()) {
		b.board.Warn(fmt.Sprintf("INT %02Xh AH=%02Xh is not supported", b.call.Vector, b.call.Before.A.H()))
	}
}

func (b *BIOS) unsupportedSubfunction() {
	if !isOptional(b.call.Vector, b.call.Before.A.H()) {
		b.board.Warn(fmt.Sprintf("INT %02Xh AX=%04Xh is not supported", b.call.Vector, b.call.Before.A.X()))
	}
}

// AwaitsKey reports whether a halted CPU is waiting inside INT 16h.
func AwaitsKey(s *cpu.State) bool { return s.PC() == romBase+awaitKey+uint64(len(sti+hlt)) }

// Handles reports whether a vector still leads to the ROM code that belongs to original.
func (b *BIOS) Handles(vector, original uint8) bool {
	offset, _ := entryFor(int(original))
	table := b.mem.View(4*uint64(vector), 4)
	return [4]byte(table) == [4]byte{uint8(offset), uint8(offset >> 8), 0, Segment >> 8}
}

// Unwind leaves the last service as its iret would, so that a report shows the caller's registers.
func (b *BIOS) Unwind() {
	c, caller := b.cpu, &b.call.Before
	c.ForgetLastJump()
	c.SetReg16(cpu.SP, c.Reg16(cpu.SP)+6)
	c.LoadSegment(cpu.CS, caller.CS)
	c.IP = uint64(caller.IP)
	c.SetFlags(c.Flags()&^0xFFFF | uint32(caller.Flags))
}
