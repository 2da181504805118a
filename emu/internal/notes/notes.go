// Package notes explains a guest's likely mistakes once its run is over. It starts from the machine's
// journal and its last state. Only if those show a failure, or a cause for suspicion, is the run
// repeated on a second machine, with every instruction and access observed.
package notes

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/pc"
	"example.com/bootlab/emu/internal/pc/idle"
	"example.com/bootlab/emu/internal/report"
)

// The tags.
const (
	UnreadSector   = "unread-sector"
	Overwritten    = "overwritten"
	WrongBits      = "wrong-bits"
	StuckIRQ       = "stuck-irq"
	IRQOnException = "irq-on-exception"
	FatalFault     = "fatal-fault"
	BadTable       = "bad-table"
	NoRAM          = "no-ram"
	DiskError      = "disk-error"
	ShortImage     = "short-image"
	MissingDevice  = "missing-device"
	NoOutput       = "no-output"
)

// Tags lists them.
func Tags() []string {
	return []string{
		UnreadSector, Overwritten, WrongBits, StuckIRQ, IRQOnException, FatalFault,
		BadTable, NoRAM, DiskError, ShortImage, MissingDevice, NoOutput,
	}
}

// Note is one explanation.
type Note struct {
	Tag   string
	Lines []string
	// Failed tells that the guest has not got past the mistake.
	Failed bool

	steps uint64 // when it happened
}

// newNote leaves out empty lines.
func newNote(tag string, steps uint64, lines ...string) *Note {
	lines = slices.DeleteFunc(lines, func(line string) bool { return line == "" })
	return &Note{Tag: tag, Lines: lines, Failed: true, steps: steps}
}

// Message is the text, with all lines but the first indented.
func (n *Note) Message() string { return report.Printable(strings.Join(n.Lines, "\n  ")) }

// Run is a run that is over, or paused.
type Run struct {
	Machine *pc.Machine
	Debug   *source.DebugInfo
	// Limited tells that a limit has ended it.
	Limited bool
	// BootLength, if not 0, is how many bytes of the first disk are not padding.
	BootLength int
	// NewTwin makes a machine of the same description, which has not run.
	NewTwin func() (*pc.Machine, error)
}

// inquiry is the examination of one run.
type inquiry struct {
	Run
	ctx     context.Context
	cpu     *cpu.CPU
	journal *pc.Journal
	end     pc.Stop
	// resting tells that nothing can wake the guest, and waiting that input can.
	crashed, resting, waiting bool

	loads *loads
	gaps  []*gap
	trace *tracer // nil unless the run has been repeated
}

// Explain returns the notes, the first cause first. It changes nothing in the machine.
func Explain(ctx context.Context, run Run) []*Note {
	m := run.Machine
	q := &inquiry{Run: run, ctx: ctx, cpu: m.CPU, journal: &m.Journal, end: m.End()}
	running := q.end.Reason == pc.Running
	q.crashed = q.end.Reason == pc.Crashed
	q.resting = running && m.Rest() == idle.Resting
	q.waiting = running && m.Rest() == idle.Waiting
	q.loads = newLoads(m)
	q.gaps = q.findGaps()

	handled := q.restingInHandler()
	gaveUp := q.gaveUpOnDisk()
	silent := q.silent()
	failed := q.crashed || q.Limited || handled != nil || gaveUp != nil || silent || q.journal.Slid
	nearHandler := q.restingNearHandler()
	switch {
	case failed || nearHandler != nil:
		q.trace = q.repeat(true)
	case q.suspectsOverwriting() || q.suspectsWidth() || q.mayRepeatFault() || q.touchesGap():
		q.trace = q.repeat(false)
	}
	if handled == nil && nearHandler != nil && q.trace != nil && q.trace.staysInHandler() {
		handled = nearHandler
		failed = true
	}

	cause := earliest(
		q.diskError("gave up after", gaveUp),
		q.unreadSector(failed), q.overwritten(failed), q.wrongBits(failed), q.noRAM(), q.irqOnException(handled),
	)
	cause = cmp.Or(cause, q.badTable(handled), q.stuckIRQ())
	found := []*Note{q.shortImage(cause), cause}
	if cause == nil || cause.Tag != IRQOnException {
		found = append(found, q.fatalFault(handled))
	}
	found = append(found, q.missingDevices(silent)...)
	found = slices.DeleteFunc(found, func(n *Note) bool { return n == nil })
	if len(found) == 0 && silent {
		found = append(found, q.noOutput())
	}
	return found
}

func earliest(notes ...*Note) (first *Note) {
	for _, n := range notes {
		if n != nil && (first == nil || n.steps < first.steps) {
			first = n
		}
	}
	return first
}

// stopped reports whether the guest will do nothing more, though it has not exited.
func (q *inquiry) stopped() bool { return q.crashed || q.resting || q.Limited }

// place names a linear address.
func (q *inquiry) place(addr uint64) string { return report.Place(q.cpu, addr, q.Debug) }

// at names an instruction and its place.
func (q *inquiry) at(in *instruction) string {
	return fmt.Sprintf("`%s` at %s", in.text(), q.place(in.pc))
}

// called names the call of the BIOS that returns to an address.
func (q *inquiry) called(call *pc.DiskCall) string {
	const intSize = 2
	return "the call at " + q.place(call.Return-intSize)
}

func plural[T int | uint64](n T, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
