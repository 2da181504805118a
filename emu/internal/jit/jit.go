// Package jit translates hot guest code to amd64. A run is the same with it as
// without: whatever is rare, slow or about to fault is left to the interpreter.
// docs/jit.md explains the design.
package jit

import (
	"fmt"
	"unsafe"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/mem"
)

const (
	// hotAfter is how often the interpreter runs a block first. Translating an
	// instruction costs about as much as interpreting it that many times.
	hotAfter = 128
	// longestRun bounds the steps for which Go cannot preempt the goroutine.
	longestRun = 1 << 21
	// DefaultCacheSize bounds the host code of one machine.
	DefaultCacheSize = 48 << 20
)

// Options adjust a translator. The zero value is the one for speed.
type Options struct {
	// Eager translates every block before its first run.
	Eager bool
	// CacheSize, if not 0, replaces DefaultCacheSize.
	CacheSize int
}

// Stats count what a translator has done.
type Stats struct {
	Traces, Flushes, Entries int
	// Steps were run as host code.
	Steps uint64
	// Err is the first failure to get executable memory or to encode a trace.
	Err error
}

// Translator is the cpu.Translator of one processor.
type Translator struct {
	Stats
	options Options
	cpu     *cpu.CPU
	frame   *frame
	tables  tables
	cache
	// segmentLoads is the processor's count as of the segments in the frame.
	segmentLoads uint64
	// The rest is kept for its buffers. Spare builds the traces, and trial looks at what an exit leads to.
	spare, trial builder
	decoded      x86.Inst
	loopBlocks   []loopBlock
}

// Attach makes c run its hot code as host code. It returns nil on a host that has no translator.
func Attach(c *cpu.CPU, options Options) *Translator {
	layout := c.Memory().Layout()
	if !Supported || layout.RAM > 1<<30 { // the tables must be within a displacement's reach
		return nil
	}
	if options.CacheSize == 0 {
		options.CacheSize = DefaultCacheSize
	}
	t := &Translator{options: options, cpu: c, frame: (*frame)(unsafe.Add(layout.Base, framePlace)), tables: tablesOf(layout)}
	t.frame.cpu = uintptr(unsafe.Pointer(c)) // c is on the heap, where nothing moves
	t.frame.vectors = uintptr(unsafe.Pointer(&c.XMM))
	if options.Eager {
		c.SetTranslator(t, 0)
	} else {
		c.SetTranslator(t, hotAfter)
	}
	return t
}

// Run executes from the start of b, and returns how it left off, or nil if the interpreter must run b.
func (t *Translator) Run(b *cpu.Block) *cpu.Exit {
	tr := t.traceAt(b)
	if tr == nil {
		return nil
	}
	t.chain(tr)
	budget := int64(min(t.cpu.Budget(), longestRun))
	if budget < tr.reach {
		return nil
	}
	t.loadFrame(budget, tr.leadsToX87)
	tr.renaming.apply(&t.cpu.Regs)
	out := t.execute(tr)
	if out.kind != toRegister {
		out.trace.renaming.apply(&t.cpu.Regs)
	}
	t.storeFrame(budget)
	steps := uint64(budget - reserve - t.frame.budget + int64(out.uncounted))
	t.Entries++
	t.Steps += steps
	t.cpu.Steps += steps
	tr.leadsToX87 = tr.leadsToX87 || out.kind == lacksX87
	t.weighEntry(tr, steps)
	t.leave(out)
	return &out.Exit
}

// execute runs host code, and fills the TLB for it, until it takes any other exit.
func (t *Translator) execute(tr *trace) *exit {
	f, c := t.frame, t.cpu
	low, high := (*[8]uint64)(c.Regs[:]), &f.bases
	if isLong(c.Context()) {
		high = (*[8]uint64)(c.Regs[cpu.R8:])
	}
	f.resume = f.codeStart + uintptr(tr.body)
	for faults := false; ; {
		enter(f, low, high)
		if f.exit != missExit {
			out := t.exit(f.exit)
			out.Faults = faults
			return out
		}
		access, distance := mem.Read, missFail
		if f.miss.kind&missWrites != 0 {
			access = mem.Write
		}
		switch c.FillTLB(f.target+uint64(f.miss.offset), uint64(f.miss.size)+1, access, f.rangeStarts[:]) {
		case cpu.Filled:
			distance = missRetry
		case cpu.Foreseen:
			faults = f.miss.kind&missExact != 0
		case cpu.NotFilled:
		}
		f.resume += uintptr(distance)
	}
}

// weighEntry leaves a block to the interpreter for a while if its runs end too soon to repay the way in and out.
func (t *Translator) weighEntry(tr *trace, steps uint64) {
	const sample, backOff = 256, 1 << 14
	tr.enteredSteps += steps
	tr.timesEntered++
	if tr.timesEntered < sample {
		return
	}
	if tr.enteredSteps < sample*worthEntering && !t.options.Eager {
		tr.head.BackOff(backOff)
	}
	tr.timesEntered, tr.enteredSteps = 0, 0
}

// leave finishes what an exit has left to do.
func (t *Translator) leave(out *exit) {
	c, tr := t.cpu, out.trace
	c.IP = out.ip
	if out.kind == toRegister {
		c.IP, t.missedTarget = t.frame.target, t.frame.target
	}
	base := c.Context().CodeBase()
	if c.Context().Has(cpu.Real) { // only there can the trace have changed it
		base = tr.head.Context.CodeBase()
	}
	if out.Seldom() {
		for _, jump := range tr.jumps[max(out.jumps-jumpsLogged, 0):out.jumps] {
			c.LogJump(base+jump.From, base+jump.To)
		}
	}
	if out.jumped {
		c.LogJump(base+out.from, c.Context().CodeBase()+c.IP)
	}
	switch {
	case out.kind == toAddress:
		t.unlinked = out
	case out.kind == rangeFailed && !out.Faults:
		t.countRangeFailure(tr)
	case out.kind == guessFailed:
		t.weighGuesses(tr)
	}
}

// weighGuesses has a trace made again without guesses if the wrong ones cost more than the others gain.
func (t *Translator) weighGuesses(tr *trace) {
	const stepsPerMiss = 256
	if tr.guessFailedAt != 0 && t.cpu.Steps-tr.guessFailedAt < missesPerSample*stepsPerMiss {
		t.infoOf(tr.head).scattered = true
		t.drop(tr)
	}
	tr.guessFailedAt = t.cpu.Steps
}

// jumpsLogged is how many of a trace's own jumps go into the log for crash reports.
const jumpsLogged = 4

// countRangeFailure has a trace check each access on its own if its shared checks
// fail more often than the first use of each page explains.
func (t *Translator) countRangeFailure(tr *trace) {
	const sample, stepsPerFailure = 128, mem.PageSize
	tr.rangeFailures++
	if tr.rangeFailures < sample {
		return
	}
	if t.cpu.Steps-tr.sampledAt < sample*stepsPerFailure {
		t.infoOf(tr.head).precise = true
		t.drop(tr)
	}
	tr.rangeFailures, tr.sampledAt = 0, t.cpu.Steps
}

// traceAt returns the trace that starts at b, making it if need be, or nil if there can be none.
func (t *Translator) traceAt(b *cpu.Block) *trace {
	if b.Translation != 0 {
		tr := t.infoOf(b).trace
		if tr != nil {
			return tr
		}
	}
	if !t.startsTrace(b) {
		b.Untranslatable = true
		return nil
	}
	tr, err := t.translate(b)
	if err != nil {
		b.Untranslatable = true
		if t.Err == nil {
			t.Err = err
		}
		return nil
	}
	t.Traces++
	return tr
}

func (t *Translator) translate(head *cpu.Block) (*trace, error) {
	if err := t.makeRoom(); err != nil {
		return nil, err
	}
	if head.Context.Has(cpu.Paged) && t.paging.end == 0 {
		if err := t.addPagingRoutines(); err != nil {
			return nil, err
		}
	}
	b := &t.spare
	b.begin(t, head)
	b.choosePath()
	b.renameRegisters()
	b.analyze()
	tr := b.build()
	if b.err != nil {
		return nil, b.err
	}
	size := len(b.code) + len(b.other.code)
	if size > longestTrace {
		return nil, fmt.Errorf("the trace at %#x has %d bytes", head.IP, size)
	}
	t.install(tr, b.code, b.other.code, b.blocks)
	return tr, nil
}
