package qemu

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu"
)

// Lockstep tells how far two machines went together.
type Lockstep struct {
	// Steps counts those after which they were the same.
	Steps uint64 `json:"steps"`
	// End tells why the steps ended, if there was no difference.
	End string `json:"end,omitempty"`
	// The others are of the instruction after which they differ. Address is linear.
	Address     uint64 `json:"address,omitempty"`
	Instruction string `json:"instruction,omitempty"`
	File        string `json:"file,omitempty"`
	Line        int    `json:"line,omitempty"`
}

func (l *Lockstep) place() string {
	var source string
	if l.File != "" {
		source = fmt.Sprintf("%s:%d: ", l.File, l.Line)
	}
	return fmt.Sprintf("%sthe machines differ after `%s` at %05X, step %d\n", source, l.Instruction, l.Address, l.Steps+1)
}

// leader is our machine. It goes first, and alone meets the world outside: where
// an instruction's result comes from there, QEMU is given that result.
type leader interface {
	Step(ctx context.Context) (emu.Step, emu.Stop, error)
	Registers() emu.Registers
}

// move is a step of the leader, with all the rounds of a repeated instruction in one.
type move struct {
	emu.Step
	in            x86.Inst
	before, after emu.Registers
	stop          emu.Stop
}

// follower is QEMU.
type follower interface {
	// follow makes the same move, and returns how the machines then differ.
	follow(m *move) []Difference
	// survives reports whether QEMU runs an instruction at which ours has crashed.
	survives(m *move) bool
	Err() error
}

// mover groups a leader's steps.
type mover struct {
	leader
	held *move // it broke into a repeated instruction
}

func (v *mover) step(ctx context.Context) (m *move, err error) {
	m = &move{before: v.Registers()}
	m.Step, m.stop, err = v.Step(ctx)
	m.after = v.Registers()
	m.in, _ = x86.Decode(m.Code, m.Mode) // what is no instruction faults
	return m, err
}

func (m *move) repeats() bool {
	switch m.in.Op {
	case x86.MOVS, x86.CMPS, x86.STOS, x86.LODS, x86.SCAS, x86.INS, x86.OUTS:
		return m.in.Rep != x86.NoRep && !m.Interrupt
	default:
		return false
	}
}

func (v *mover) next(ctx context.Context) (m *move, err error) {
	const mostRounds = 1 << 16
	m, v.held = v.held, nil
	if m == nil {
		m, err = v.step(ctx)
	}
	for rounds := 1; err == nil && m.repeats() && m.after.PC == m.Addr && m.stop.Reason == emu.Paused && rounds < mostRounds; rounds++ {
		var round *move
		if round, err = v.step(ctx); round.Interrupt || len(round.Code) == 0 {
			v.held = round
			break
		}
		m.Accesses = append(m.Accesses, round.Accesses...)
		m.after = round.after
		m.stop = round.stop
	}
	return m, err
}

// stepBoth steps until the machines differ, ours ends or over says why it is enough.
func stepBoth(ctx context.Context, ours leader, theirs follower, progress *progress, over func() string) (*Comparison, error) {
	l := &Lockstep{}
	c := &Comparison{Compared: []string{"registers", "memory"}, Lockstep: l}
	moves := mover{leader: ours}
	for l.End == "" {
		progress.setf("the same as QEMU for %d steps", l.Steps)
		m, err := moves.next(ctx)
		if err != nil {
			return nil, l.explain(ctx, err)
		}
		var differences []Difference
		l.End = endOf(m.stop)
		switch {
		case l.End == "", m.stop.Reason == emu.Limited && !m.BIOS:
			differences = theirs.follow(m)
		case m.stop.Reason == emu.Crashed && len(m.Code) > 0 && theirs.survives(m):
			differences = []Difference{{What: "status", Ours: statusOf(m.stop.Result), QEMU: "goes on"}}
		}
		if err := theirs.Err(); err != nil {
			return nil, l.explain(ctx, err)
		}
		if len(differences) > 0 {
			l.End = ""
			l.Address = m.Addr
			l.File = m.Pos.File
			l.Line = m.Pos.Line
			l.Instruction = fmt.Sprintf("db % X", m.Code[:min(len(m.Code), 4)])
			if m.in.Len > 0 {
				l.Instruction = m.in.Text(m.before.IP, m.Mode)
			}
			return c.conclude(differences), nil
		}
		l.Steps += uint64(min(len(m.Code), 1))
		if l.End == "" {
			l.End = over()
		}
	}
	return c.conclude(nil), nil
}

// explain words an error that has ended the steps. The end of ctx kills QEMU, which is then not to blame.
func (l *Lockstep) explain(ctx context.Context, err error) error {
	limit, isLimit := errors.AsType[timeLimit](context.Cause(ctx))
	if !isLimit {
		return cmp.Or(context.Cause(ctx), err)
	}
	return fmt.Errorf("the machines were the same for %d steps, but then came the time limit of %v; --timeout 0 lifts it", l.Steps, time.Duration(limit))
}

func endOf(stop emu.Stop) string {
	switch stop.Reason {
	case emu.Paused:
		return ""
	case emu.Waiting, emu.Resting:
		return "until the guest came to rest"
	case emu.Exited:
		return "until the guest exited"
	case emu.Limited:
		return "as far as --max-steps"
	}
	cause, _, _ := strings.Cut(stop.Report, "\n")
	return "until bootlab stopped: " + cause
}

// fromOutside reports whether the result of an instruction depends on more than the registers
// and memory: on a device, the clock or the make of the processor.
func fromOutside(op x86.Op) bool {
	switch op {
	case x86.IN, x86.INS, x86.RDTSC, x86.CPUID, x86.RDMSR, x86.RCPPS, x86.RCPSS, x86.RSQRTPS, x86.RSQRTSS,
		x86.FXSAVE, x86.FNSAVE, x86.FNSTENV:
		return true
	default:
		return false
	}
}

// span is a run of bytes in memory.
type span struct {
	addr uint64
	data []byte
}

// written returns what a move has left in plain memory.
func (m *move) written() (spans []span) {
	for _, a := range m.Accesses {
		last := len(spans) - 1
		switch {
		case !a.Write || a.After == nil:
		case last >= 0 && spans[last].addr+uint64(len(spans[last].data)) == a.Addr && len(spans[last].data)+a.Size <= maxTransfer:
			spans[last].data = append(spans[last].data, a.After...)
		default:
			spans = append(spans, span{a.Addr, slices.Clone(a.After)})
		}
	}
	return spans
}

// stepper has what the followers share.
type stepper struct {
	*stub
	registers emu.Registers // QEMU's
}

// inspect reads QEMU's registers, and returns how its memory differs from the spans.
func (s *stepper) inspect(spans []span) []Difference {
	replies := s.ask(append(peeks(spans), "g")...)
	s.registers = s.registersOf(replies[len(spans)])
	return memoryDifferences(spans, replies)
}

func peeks(spans []span) (requests []string) {
	for _, s := range spans {
		requests = append(requests, peek(s.addr, len(s.data)))
	}
	return requests
}

func memoryDifferences(spans []span, replies []string) (list []Difference) {
	for i, s := range spans {
		offset, a, b := bytesDifference(s.data, bytesOf(replies[i]))
		if offset >= 0 && len(list) < maxListed {
			list = append(list, Difference{What: "memory", Where: fmt.Sprintf("address %05X", s.addr+uint64(offset)), Ours: a, QEMU: b})
		}
	}
	return list
}

// adopt gives QEMU our registers. The segments come last, since the flags tell how they are loaded.
func (s *stepper) adopt(ours *emu.Registers, mode x86.Mode) {
	var requests []string
	theirs := listRegisters(&s.registers, mode)
	for i, r := range listRegisters(ours, mode) {
		if r.value != theirs[i].value {
			requests = append(requests, r.request())
		}
	}
	// IP is set once more, since the mode that CS brings decides how much of it is taken.
	if len(requests) > 0 {
		s.must(append(requests, setRegister(numberIP, 8, ours.IP))...)
	}
	s.registers = *ours
}

// judge compares the registers after a move. QEMU gets our value of the flags that the move leaves undefined.
func (s *stepper) judge(m *move, ours emu.Registers) []Difference {
	theirs, undefined := s.registers, uint64(m.in.UndefinedFlags())
	theirs.Flags, theirs.PC = theirs.Flags&^undefined|ours.Flags&undefined, ours.PC
	differences := registerDifferences(&ours, &theirs, m.Mode)
	if differences == nil && theirs.Flags != s.registers.Flags {
		s.must(setRegister(numberFlags, 4, theirs.Flags))
		s.registers.Flags = theirs.Flags
	}
	return differences
}

// limitRounds leaves QEMU only as many rounds of a repeated instruction as ours has done.
func (s *stepper) limitRounds(m *move) {
	const numberCX = 2
	if !m.unfinished() {
		return
	}
	mask := ^uint64(0) >> (64 - 8*m.in.AddrSize)
	s.must(setRegister(numberCX, 8, m.before.CX&^mask|(m.before.CX-m.after.CX)&mask))
}

func (m *move) unfinished() bool { return m.repeats() && m.after.PC == m.Addr }
