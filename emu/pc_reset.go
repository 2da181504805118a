package emu

import "example.com/bootlab/emu/internal/pc"

// ResetPolicy tells what follows when a guest resets its machine. A triple fault is a crash under all of them.
type ResetPolicy uint8

// The policies.
const (
	// ResetIfChanged boots again if the guest has read input or changed a disk, and else ends the run.
	ResetIfChanged = ResetPolicy(pc.ResetIfChanged)
	// ResetAlways boots again, as a real PC does.
	ResetAlways = ResetPolicy(pc.ResetAlways)
	// ResetNever ends the run, as QEMU's -no-reboot does.
	ResetNever = ResetPolicy(pc.ResetNever)
)

// Reset boots the machine again, even if the guest has exited or crashed. Memory and disks stay as they are.
func (p *PC) Reset() { p.machine.PressReset() }

// HoldAtResetVector takes a machine that has not run back to F000:FFF0, where QEMU's -S
// leaves it. A breakpoint on the guest's first instruction then stops a debugger.
func (p *PC) HoldAtResetVector() { p.machine.HoldAtResetVector() }

// UsedExitDevice reports whether the guest has ended by writing its status, and not by switching the machine off.
func (p *PC) UsedExitDevice() bool { return p.machine.End().Reason == pc.Exited }

// TripleFaulted reports whether the guest has crashed in the way that resets a real PC.
func (p *PC) TripleFaulted() bool {
	end := p.machine.End()
	return end.Reason == pc.Crashed && end.Crash == pc.TripleFault
}
