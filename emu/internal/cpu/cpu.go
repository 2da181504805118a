// Package cpu is the x86 processor: one interpreter for 16-, 32- and 64-bit
// code, which is also the reference for the translator in package jit.
package cpu

import (
	"unsafe"

	"example.com/bootlab/emu/internal/mem"
)

// Model is a kind of processor.
type Model uint8

// The models.
const (
	// Modern is an x86-64 processor as QEMU shows it to a program.
	Modern Model = iota
	// I8086 is the 1978 chip. Its memory must keep the A20 line off.
	I8086
)

// Bus connects the processor to a PC's devices.
type Bus interface {
	// In reads size bytes (1, 2 or 4) from a port.
	In(port uint16, size int) uint32
	// Out writes size bytes to a port.
	Out(port uint16, size int, value uint32)
	// Acknowledge returns the vector of the interrupt that SetIRQ announced.
	Acknowledge() uint8
}

// InterruptKind tells what causes an interrupt.
type InterruptKind uint8

// The kinds of interrupt.
const (
	Software InterruptKind = iota
	Hardware
	Exception
)

// Delivery is an interrupt or exception on its way to a handler.
type Delivery struct {
	Vector uint8
	Kind   InterruptKind
	// Code is the error code, if HasCode.
	Code    uint32
	HasCode bool
	// IP is that of the instruction to blame, or of the one that a hardware interrupt came before.
	IP uint64
}

// DataAccess is an instruction's use of memory through a segment.
type DataAccess struct {
	Segment        int
	Offset, Linear uint64
	Size           int
	Write          bool
}

// Hooks observe a run. They may be changed between calls of Run. Instruction
// and Access make it slow.
type Hooks struct {
	// Instruction is called before each step, with its linear address.
	Instruction func(pc uint64)
	// Access is called before each access to data.
	Access func(DataAccess)
	// TimeStamp is called when the counter is read. Translated code leaves it out, so it is for use with Access.
	TimeStamp func()
	// ReadTimeStamp is given each value of RDTSC. It must be set before any code is translated.
	ReadTimeStamp func(value uint64)
	// Interrupt is called as one is about to be taken. If it returns true, Run
	// returns StopInterrupt: before an INT instruction, or else at the handler.
	Interrupt func(vector uint8, kind InterruptKind) (stop bool)
	// Deliver is called as the processor starts to enter a handler, which may fail.
	Deliver func(Delivery)
	// ModeChanged is called when a far transfer has entered code of another width, protected mode or compatibility mode.
	// Translated code leaves it out.
	ModeChanged func()
	// Quirk is called when the 8086 runs an opcode that a later chip reads otherwise.
	Quirk func(pc uint64, explanation string)
}

// CPU is a processor with its memory.
type CPU struct {
	// zero stands in for a register that an instruction lacks. The general registers must follow it.
	zero uint64
	State
	Hooks

	// Service is the number of the service, after StopService.
	Service uint8
	// WatchHit is the access, after StopWatch.
	WatchHit mem.Hit
	// Fault is the fault, after StopFault.
	Fault Fault
	// Faults are those that led to StopShutdown, the first one first.
	Faults []Fault

	lazyFlags
	runState
	windows      [6]Window
	stackMask    uint64
	context      Context
	slowBases    BaseRange
	segmentLoads uint64
	// direct is the end of the linear addresses that are their own place in RAM, where they have one.
	direct                  uint64
	ramSize                 uint64
	ram, readable, writable unsafe.Pointer
	codeIndex, codeMap      unsafe.Pointer
	// countMask has the bits of a shift count that matter, below and at 64 bits.
	countMask [2]uint64

	model  Model
	bus    Bus
	apic   APIC // nil in user mode
	memory *mem.Memory
	space  *mem.Space // in user mode only
	tlb    *TLB
	// ownData is the TLB's table for data at the current level, while threaded code runs.
	ownData *[TLBSize]TLBEntry
	// processors is empty if there is only one.
	processors []processor
	selected   int
	pauseStops bool
	// pagingWatched tells that a debugger must hear of each load of CR3.
	pagingWatched bool
	// hasConstants tells that some TLB has a ConstantRegister.
	hasConstants bool
	blockCache
	lastFault Fault
	handled   Handled
	// inTable is set while the processor reads or writes one of its own tables.
	inTable bool
	// foreseen is the page fault that FillTLB last found.
	foreseen     refusedAccess
	knownReturns [2 * 4]knownReturn
}

func newCPU(m *mem.Memory, model Model) *CPU {
	layout := m.Layout()
	c := &CPU{
		model:     model,
		memory:    m,
		ramSize:   m.Size(),
		tlb:       newTLB(layout, 0),
		ram:       unsafe.Add(layout.Base, layout.RAM),
		readable:  unsafe.Add(layout.Base, layout.Readable),
		writable:  unsafe.Add(layout.Base, layout.Writable),
		codeIndex: unsafe.Add(layout.Base, layout.CodeIndex),
		codeMap:   unsafe.Add(layout.Base, layout.CodeMap),
	}
	c.countMask = [2]uint64{31, 63}
	if model == I8086 {
		c.countMask[0] = 255
	}
	c.jumpLog = new(jumpLog)
	c.initBlocks()
	m.Observe(memoryObserver{c})
	c.resetRegisters()
	return c
}

// resetRegisters sets the registers that start out the same in a PC and in a process.
func (s *State) resetRegisters() {
	s.dr[drStatus], s.dr[drControl] = drStatusOnes, drControlOnes
	s.msrs.pat = 0x0007040600070406
	s.resetFloat()
}

// New returns a processor in real mode, about to run the reset vector at F000:FFF0.
func New(m *mem.Memory, bus Bus, model Model) *CPU {
	c := newCPU(m, model)
	c.bus = bus
	if model == I8086 {
		m.SetA20(false)
	}
	c.Restore(c.PowerOnState())
	return c
}

// PowerOnState returns the state of a processor that is about to run the reset vector.
func (c *CPU) PowerOnState() (s State) {
	s.resetRegisters()
	s.CR0 = CR0ET
	s.GDTR.Limit, s.IDTR.Limit = 0xFFFF, 0xFFFF
	s.LDTR = Segment{Limit: 0xFFFF, Attr: attrPresent | typeLDT}
	s.TR = Segment{Limit: 0xFFFF, Attr: attrPresent | typeTSS32 | tssBusy}
	for i := range s.Segs {
		s.Segs[i] = Segment{Limit: 0xFFFF, Attr: attrsData, paragraph: true}
	}
	s.Segs[CS] = Segment{Selector: 0xF000, Base: 0xF0000, Limit: 0xFFFF, Attr: attrsCode, paragraph: true}
	s.IP = 0xFFF0
	s.flags = flagsReserved
	if c.model == I8086 {
		s.flags |= flagsSetIn8086
	}
	return s
}

// NewUser returns a processor in the state in which Linux runs a 64-bit process.
func NewUser(space *mem.Space) *CPU {
	c := newCPU(space.Memory, Modern)
	c.space = space
	c.CR0 = CR0PE | CR0MP | CR0ET | CR0NE | CR0WP | CR0PG
	c.CR4 = CR4PAE | CR4OSFXSR | CR4OSXMMEXCPT
	c.EFER = EFERSCE | EFERLME | EFERLMA | EFERNXE
	c.CPL = 3
	c.Segs[CS] = flatSegment(userCodeSelector, attrsCode|attrLong)
	c.Segs[SS] = flatSegment(userDataSelector, attrsData|attrBig)
	c.SetFlags(FlagIF)
	return c
}

// Close frees the translator. The memory is its owner's to close.
func (c *CPU) Close() {
	if c.translator != nil {
		c.translator.Close()
		c.translator = nil
	}
}

// Model returns the kind of processor.
func (c *CPU) Model() Model { return c.model }

// Memory returns the physical memory.
func (c *CPU) Memory() *mem.Memory { return c.memory }

// Restore makes a saved State, or a changed copy of one, the current one.
func (c *CPU) Restore(s State) {
	c.State = s
	c.setArithmeticFlags(s.flags)
	c.passedStops = passedStops{}
	c.tlb.flushAll()
	c.forgetConstants()
	c.refresh()
}

// SetIRQ sets the interrupt request line.
func (c *CPU) SetIRQ(raised bool) { c.SetIRQOf(c.selected, raised) }

// memoryObserver keeps mem.Observer's methods out of the CPU's own.
type memoryObserver struct{ c *CPU }

func (o memoryObserver) CodeChanged(offset, size uint64) { o.c.codeChanged(offset, size) }

func (o memoryObserver) MappingChanged() {
	o.c.flushAllTLBs()
	o.c.refresh()
}

func (o memoryObserver) WatchesChanged() {
	var kept []savedEntry
	if o.c.space == nil { // a process's entries are never stale
		kept = o.c.saveTLBs()
	}
	o.c.restoreTLBs(kept)
	o.c.refresh()
}

func (o memoryObserver) WritesRestricted(offset, size uint64) { o.c.restrictWrites(offset, size) }

func (o memoryObserver) DeviceWritten() { o.c.forgetConstants() }

func (o memoryObserver) Watched() { o.c.limit, o.c.leave = 0, true }
