package jit

import (
	"math"
	"unsafe"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/mem"
)

// frame is what translated code knows of the processor. It lies in the arena,
// and the host's RSP points at it, so that one register reaches the frame, the
// tables and guest RAM.
type frame struct {
	returnAddress uint64
	// flags has the arithmetic flags as a flagSet.
	flags uint32
	// exit is the way out that was taken, or will be if an indirect jump finds no trace.
	exit uint32
	// budget counts steps down.
	budget int64
	// regs has the guest registers that have no host register.
	regs [len(inFrame)]uint64
	// slots are taken from the first on, so most lie within a short displacement.
	slots [max(thunkSlots, maxRanges)]slots
	// systemFlags are the others, as PUSHF stores them, but for DF. Changing one of
	// guardedFlags is the interpreter's job. ownIF is FlagIF if this level may change that.
	systemFlags, guardedFlags, ownIF uint32
	// budgetAfterSTI tells when IF was last set by STI, which holds interrupts back for a step.
	budgetAfterSTI int64
	// stride is 1, or -1 while DF is set.
	stride int64
	// temp holds a value between the two accesses of one instruction.
	temp uint64
	// bases stands in for R8 to R15 outside 64-bit code.
	bases [8]uint64
	// borrowed keeps a guest register while its host register is put to another use.
	borrowed uint64
	// rangeStarts are the linear addresses of the checked ranges. The TLB must keep them, since the interpreter would look them up again.
	// The last is for the first access of an instruction that has two.
	rangeStarts [maxRanges + 1]uint64
	// stringAddends are those of the two pointers of a repeated instruction.
	stringAddends [2]uint64
	// popped has the values of an IRET while they are checked.
	popped [poppedValues]uint64
	// miss is the one that a walker is busy with.
	miss tlbMiss
	// tlbOffset leads from the first processor's TLB to that of the one that runs.
	tlbOffset uint32
	// cpu is the address of the cpu.CPU, whose system registers are used where they lie.
	cpu uintptr

	windows   [6]cpu.Window
	slowBases cpu.BaseRange
	// selectors are those of real mode.
	selectors [6]uint16
	// reloaded marks the segment registers that real-mode code has loaded.
	reloaded [8]bool
	// sse is set once the guest's XMM registers and MXCSR are in the host's, which mayUseSSE allows.
	sse, mayUseSSE   bool
	vectors          uintptr
	mxcsr, hostMXCSR uint32
	// x87 is the same for the x87 and MMX registers.
	x87     bool
	unit    x87Image
	lastX87 lastX87

	// firstBudget is what budget began as, when the CPU's Steps was last right.
	firstBudget       int64
	target            uint64
	codeStart, resume uintptr
	hostSP, hostBP    uintptr

	// guesses are handed out in turn. Two accesses that get the same only guess worse.
	guesses [1 << 12]guess

	// entries leads from a hash of a jump's target to a place in the code, or to 0, where a miss is handled.
	entries [1 << 16]uint32
}

// slots interleaves two arrays, so that the first few of each lie near the start of the frame.
type slots struct {
	// handle leads to a checked range.
	handle       uint64
	thunkOperand uint64
}

const (
	// stackRoom lies below the frame, for the calls that translated code makes.
	stackRoom  = 4096
	framePlace = cpu.ScratchUsed + stackRoom
	// The frame must fit in the scratch space.
	_ = uint(mem.ScratchSize - framePlace - int(unsafe.Sizeof(frame{})))
)

// The displacements of the frame's fields.
const (
	atFlags          = int64(unsafe.Offsetof(frame{}.flags))
	atExit           = int64(unsafe.Offsetof(frame{}.exit))
	atSystemFlags    = int64(unsafe.Offsetof(frame{}.systemFlags))
	atGuardedFlags   = int64(unsafe.Offsetof(frame{}.guardedFlags))
	atOwnIF          = int64(unsafe.Offsetof(frame{}.ownIF))
	atBudgetAfterSTI = int64(unsafe.Offsetof(frame{}.budgetAfterSTI))
	atStride         = int64(unsafe.Offsetof(frame{}.stride))
	atTemp           = int64(unsafe.Offsetof(frame{}.temp))
	atRegs           = int64(unsafe.Offsetof(frame{}.regs))
	atBorrowed       = int64(unsafe.Offsetof(frame{}.borrowed))
	atHandles        = int64(unsafe.Offsetof(frame{}.slots) + unsafe.Offsetof(slots{}.handle))
	atThunkOperands  = int64(unsafe.Offsetof(frame{}.slots) + unsafe.Offsetof(slots{}.thunkOperand))
	slotsSize        = int64(unsafe.Sizeof(slots{}))
	atStringAddends  = int64(unsafe.Offsetof(frame{}.stringAddends))
	atPopped         = int64(unsafe.Offsetof(frame{}.popped))
	atGuesses        = int64(unsafe.Offsetof(frame{}.guesses))
	atMiss           = int64(unsafe.Offsetof(frame{}.miss))
	atResume         = int64(unsafe.Offsetof(frame{}.resume))
	atRangeStarts    = int64(unsafe.Offsetof(frame{}.rangeStarts))
	atTLBOffset      = int64(unsafe.Offsetof(frame{}.tlbOffset))
	atCPU            = int64(unsafe.Offsetof(frame{}.cpu))
	atFirstBudget    = int64(unsafe.Offsetof(frame{}.firstBudget))
	atMayUseSSE      = int64(unsafe.Offsetof(frame{}.mayUseSSE))
	atVectors        = int64(unsafe.Offsetof(frame{}.vectors))
	atMXCSR          = int64(unsafe.Offsetof(frame{}.mxcsr))
	atHostMXCSR      = int64(unsafe.Offsetof(frame{}.hostMXCSR))
	atWindows        = int64(unsafe.Offsetof(frame{}.windows))
	atSelectors      = int64(unsafe.Offsetof(frame{}.selectors))
	atSlowBasesFirst = int64(unsafe.Offsetof(frame{}.slowBases))
	atSlowBasesCount = atSlowBasesFirst + int64(unsafe.Offsetof(cpu.BaseRange{}.Count))
	atReloaded       = int64(unsafe.Offsetof(frame{}.reloaded))
	atSSE            = int64(unsafe.Offsetof(frame{}.sse))
	atX87            = int64(unsafe.Offsetof(frame{}.x87))
	atLastX87        = int64(unsafe.Offsetof(frame{}.lastX87))
	atCodeStart      = int64(unsafe.Offsetof(frame{}.codeStart))
	atEntries        = int64(unsafe.Offsetof(frame{}.entries))
)

// budget is the operand with the steps that are left.
var budget = inArena(int64(unsafe.Offsetof(frame{}.budget)), 8)

// tables are the displacements of the parts of the arena.
type tables struct {
	readable, writable, codeIndex, codeMap, ram int64
	// hostRAM is the address of RAM.
	hostRAM int64
}

func tablesOf(l mem.Layout) tables {
	from := func(offset int) int64 { return int64(offset - framePlace) }
	return tables{from(l.Readable), from(l.Writable), from(l.CodeIndex), from(l.CodeMap), from(l.RAM), int64(uintptr(l.Base)) + int64(l.RAM)}
}

// inScratchSpace returns the operand at a place in the arena's scratch space.
func inScratchSpace(place int64, size uint16) x86.Arg { return inArena(place-int64(framePlace), size) }

// noSTI is a budgetAfterSTI that no budget reaches.
const noSTI = math.MaxInt64

// loadFrame copies the processor's state in, but for the registers, which enter takes from where they are.
func (t *Translator) loadFrame(budget int64, withX87 bool) {
	f, c := t.frame, t.cpu
	f.budget, f.firstBudget, f.budgetAfterSTI = budget-reserve, budget-reserve, noSTI
	flags := c.Flags()
	f.flags = flags<<8&uint32(allFlags) | flags/cpu.FlagOF&1
	f.stride = 1 - 2*int64(flags/cpu.FlagDF&1)
	f.systemFlags = flags &^ (cpu.ArithmeticFlags | cpu.FlagDF | cpu.FlagRF)
	f.guardedFlags = c.SystemFlags()
	f.ownIF = f.guardedFlags & cpu.FlagIF
	if !c.IRQ() {
		f.guardedFlags &^= cpu.FlagIF
	}
	if t.segmentLoads != c.SegmentLoads() {
		t.loadSegments()
	}
	f.sse, f.mayUseSSE, f.mxcsr = false, c.SSEMasked(), c.MXCSR
	f.x87 = withX87 && c.X87Masked()
	if f.x87 {
		f.loadX87(&c.FPU)
	}
}

func (t *Translator) loadSegments() {
	f, c := t.frame, t.cpu
	windows, x := c.Windows(), c.Context()
	f.tlbOffset, t.segmentLoads = c.TLBOffset(), c.SegmentLoads()
	if isLong(x) {
		f.windows[cpu.FS].Base, f.windows[cpu.GS].Base = windows[cpu.FS].Base, windows[cpu.GS].Base
		return
	}
	for i := range windows {
		to, from := &f.windows[i], &windows[i]
		to.Base, to.ReadEnd, to.WriteEnd = from.Base, from.ReadEnd, from.WriteEnd
	}
	for _, held := range &heldBases {
		f.bases[held.register-cpu.R8] = windows[held.segment].Base
	}
	if x.Has(cpu.Real) {
		for i := range f.selectors {
			f.selectors[i] = c.Segs[i].Selector
		}
		f.slowBases = c.SlowBases()
	}
}

// storeFrame copies it out again. Steps must still be as loadFrame found it.
func (t *Translator) storeFrame(budget int64) {
	f, c := t.frame, t.cpu
	c.SetSimpleFlags(f.flags>>8&0xFF | f.flags&1*cpu.FlagOF | uint32(f.stride>>1)&cpu.FlagDF | f.systemFlags&cpu.FlagIF)
	if f.budgetAfterSTI != noSTI {
		c.HoldInterrupts(c.Steps + uint64(budget-reserve-f.budgetAfterSTI))
	}
	c.MXCSR = f.mxcsr
	if f.x87 {
		f.storeX87(&c.FPU)
	}
	if f.reloaded != [8]bool{} {
		for i, selector := range f.selectors {
			if f.reloaded[i] {
				c.LoadSegment(i, selector)
			}
		}
		f.reloaded = [8]bool{}
	}
}
