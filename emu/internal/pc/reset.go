package pc

import (
	"github.com/cespare/xxhash/v2"

	"example.com/bootlab/emu/internal/bios/video"
)

// ResetPolicy tells what follows when the guest resets the machine.
type ResetPolicy uint8

// The policies.
const (
	ResetIfChanged ResetPolicy = iota // it boots again, unless that would only do the same again
	ResetAlways
	ResetNever
)

// bootInputs is what could make the next boot go differently from the last.
type bootInputs struct {
	deliveries, diskChanges uint64
}

// bootRecord describes the last boot.
type bootRecord struct {
	bootInputs
	vectors, memory uint64 // hashes, taken at INT 19h
}

func (m *Machine) bootInputs() bootInputs {
	return bootInputs{deliveries: m.input.Deliveries(), diskChanges: m.Drives.Changes()}
}

// start does what the reset line does, and runs the BIOS up to the boot sector.
func (m *Machine) start() {
	m.resetProcessors()
	m.Bus.SetA20(true)
	m.idle.Restart()
	m.turn = turn{}
	m.CPU.StopAtPause(false)
	m.resetting = false
	m.held = false
	if m.BIOS != nil && m.BIOS.Resume() {
		return
	}
	m.Bus.Reset()
	m.Journal = Journal{BootSteps: m.CPU.Steps, Printed: m.Journal.Printed}
	m.lastBoot = bootRecord{bootInputs: m.bootInputs()}
	for _, preload := range m.preload {
		m.Mem.Write(preload.Address, preload.Data)
	}
	if m.BIOS != nil {
		m.BIOS.SelfTest()
		m.BIOS.Video = video.New(m.Mem, m.Card, m.videoHooks())
		m.BIOS.Video.UseBuffers(m.BIOS.Buffers())
		m.boot()
	}
}

func (m *Machine) resetProcessors() {
	m.Select(0)
	for n := range m.CPU.Processors() {
		m.initProcessor(n, n > 0)
	}
}

// PressReset boots the machine again, even if its run has ended.
func (m *Machine) PressReset() {
	m.logInput(1, (*Machine).PressReset)
	m.end = Stop{}
	m.clock.CMOS()[cmosShutdown] = 0
	m.start()
	m.idle.Disturb()
}

// HoldAtResetVector takes the machine to before its BIOS runs, so that
// a debugger can set a breakpoint on the guest's first instruction.
func (m *Machine) HoldAtResetVector() {
	m.logInput(1, (*Machine).HoldAtResetVector)
	m.end = Stop{}
	m.Bus.SetA20(true)
	m.resetProcessors()
	m.held = m.BIOS != nil
}

func (m *Machine) boot() {
	if m.kernel != nil {
		m.bootKernel()
		return
	}
	m.bootErr = m.BIOS.Boot()
	switch {
	case m.bootErr == nil:
	case m.CPU.Steps == 0: // New returns the error
		m.finish("")
	default:
		m.finish("the guest restarted the machine, but its disk no longer boots")
	}
}

// bootNext is INT 18h.
func (m *Machine) bootNext() {
	if m.kernel != nil || m.BIOS.BootNext() != nil {
		m.finish("the guest called INT 18h: it gave up booting, and there is no other disk to try")
		return
	}
	m.idle.Restart()
}

func (m *Machine) bootKernel() {
	m.bootErr = m.BIOS.BootKernel(m.kernel)
	if m.bootErr != nil {
		m.finish("")
	}
}

// reset follows the guest's own pull on the reset line.
func (m *Machine) reset() {
	if m.Host.Reset != nil && !m.held {
		m.Host.Reset()
	}
	unchanged := m.bootInputs() == m.lastBoot.bootInputs && m.clock.CMOS()[cmosShutdown] == 0
	switch {
	case m.held:
		m.start()
	case m.resets == ResetNever:
		m.finish("")
	case m.resets == ResetIfChanged && unchanged:
		m.finish("the guest reset the machine with no input read and no disk changed, so the run ends here")
	default:
		m.start()
	}
}

// restart is INT 19h, which keeps the vectors and the rest of memory.
func (m *Machine) restart() {
	const vectorsEnd, aboveDataArea, conventionalEnd = 0x400, 0x500, 0xA0000
	m.boot()
	record := bootRecord{
		bootInputs: m.bootInputs(),
		vectors:    xxhash.Sum64(m.Mem.View(0, vectorsEnd)),
		memory:     xxhash.Sum64(m.Mem.View(aboveDataArea, conventionalEnd-aboveDataArea)),
	}
	if record == m.lastBoot {
		m.finish("the guest keeps booting again with INT 19h and nothing changes, so the run ends here")
	}
	m.lastBoot = record
	m.idle.Restart()
	m.turn = turn{}
}

// End tells how the run has ended for good. Until then its reason is Running.
func (m *Machine) End() Stop { return m.end }

// finish ends the run normally, with a word to the user if the end may surprise.
func (m *Machine) finish(note string) {
	if note != "" {
		m.Warn(note)
	}
	m.end = Stop{Reason: PoweredOff}
	m.CPU.Yield()
}
