package gdb

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"example.com/bootlab/emu/internal/mem"
	"example.com/bootlab/emu/internal/report"
)

// action is a way to resume the guest.
type action struct {
	run                 func(ctx context.Context) event
	stepping, backwards bool
	// passesSignal tells that gdb passes a signal on. None is delivered: it only shows that the user has seen a stop.
	passesSignal bool
}

// parseAction reads c, s, Csig, Ssig or rstart,end.
func (s *session) parseAction(text string) (a action, ok bool) {
	if text == "" {
		return a, false
	}
	kind, rest := text[0], text[1:]
	a = action{run: s.proceed}
	if kind == 's' || kind == 'S' {
		a = action{run: s.step, stepping: true}
	}
	switch kind {
	case 'c', 's':
		return a, rest == ""
	case 'C', 'S':
		number, ok := parseNumber(rest)
		a.passesSignal = number != 0
		return a, ok
	case 'r':
		start, end, ok := parsePair(rest)
		return action{run: func(ctx context.Context) event { return s.stepRange(ctx, start, end) }, stepping: true}, ok
	}
	return a, false
}

// resumeThreads answers vCont. Its first action counts: gdb puts there that of a thread which steps.
func (s *session) resumeThreads(ctx context.Context, actions string) string {
	first, others, _ := strings.Cut(actions, ";")
	text, id, _ := strings.Cut(first, ":")
	a, understood := s.parseAction(text)
	n, exists := s.parseThread(cmp.Or(id, "-1"))
	if !understood || !exists {
		return errMalformed
	}
	s.resumeOnly(n)
	s.locked = s.locked && others == ""
	return s.resume(ctx, a)
}

// resumeAt answers the older packets, which may name an address to go on from.
func (s *session) resumeAt(ctx context.Context, packet string) string {
	text, where, _ := strings.Cut(packet, ";")
	if packet[0] == 'c' || packet[0] == 's' {
		text, where = packet[:1], packet[1:]
	}
	a, ok := s.parseAction(text)
	addr, moved := parseNumber(where)
	s.resumeOnly(s.resumed)
	switch {
	case !ok || where != "" && !moved:
		return errMalformed
	case moved && !setProgramCounter(s.cpu, addr):
		return errRefused
	case moved:
		s.edited()
	}
	return s.resume(ctx, a)
}

func (s *session) reverse(ctx context.Context, how string) string {
	s.setFocus(s.named) // gdb does not say which thread is to step back
	s.resumeOnly(s.resumed)
	switch how {
	case "c":
		return s.resume(ctx, action{run: s.proceedBack, backwards: true})
	case "s":
		return s.resume(ctx, action{run: func(context.Context) event { return s.stepBack() }, backwards: true})
	}
	return unsupported
}

// resume runs the guest until it stops or gdb interrupts it, and returns the stop reply.
func (s *session) resume(ctx context.Context, a action) string {
	running, finish := s.link.interruptible(ctx)
	s.confirmCall()
	s.traps.findAliases(s.layout.width() == 32)
	s.traps.watches.resume(a.backwards)
	e := event{kind: interrupted}
	if running.Err() == nil {
		e = a.run(running)
	}
	if a.stepping {
		e = s.endStepInTurn(running, e)
	}
	byGDB := finish(e.kind == interrupted)
	if e.kind == interrupted && !byGDB {
		s.end(Cancelled)
		return ""
	}
	s.lastStop = s.stopReply(e, a)
	s.named = s.focus
	return s.lastStop
}

func (s *session) stopPacket(sig signal, reason string) string {
	return fmt.Sprintf("T%02x%sthread:%x;", uint8(sig), reason, s.focus+1)
}

func (s *session) stopReply(e event, a action) string {
	sig, reason := sigTRAP, ""
	switch {
	case e.ends():
		sig = s.holdEnd(&e, a.stepping, a.passesSignal)
		if sig == 0 {
			return s.exitReply(e)
		}
	case e.kind == interrupted:
		sig = sigINT
		s.leaveFirmware()
	case e.kind == historyStart:
		reason = "replaylog:begin;"
	case e.kind == watched:
		name := map[mem.Access]string{mem.Write: "watch", mem.Read: "rwatch", mem.Read | mem.Write: "awatch"}[e.hit.Watched]
		reason = fmt.Sprintf("%s:%x;", name, e.hit.Addr)
	case e.kind == atBreakpoint && s.traps.breakpoints[s.cpu.PC()] == 0: // gdb would go on from one that it does not know
		e.message = s.aliasMessage()
	case e.kind == atBreakpoint:
		reason = s.breakReason()
	}
	if e.message != "" {
		s.say(e.message)
	}
	s.adviseOnMode()
	s.awaitsPC = s.awaitsPC || s.builtIn
	return s.stopPacket(sig, reason)
}

func (s *session) aliasMessage() string {
	pc := s.cpu.PC()
	linked := s.traps.aliases[pc]
	if pc == signExtended(linked) {
		return fmt.Sprintf("this is the breakpoint at %#x, of whose address gdb has sent only 32 bits", pc)
	}
	return fmt.Sprintf("this is the breakpoint at %#x%s: its code runs at %#x before paging is on, where gdb knows no names",
		linked, report.Note(s.cpu, pc, s.traps.debug), pc)
}

func (s *session) breakReason() string {
	name := "swbreak"
	if s.traps.breakpoints[s.cpu.PC()] == hardware {
		name = "hwbreak"
	}
	// A gdb that is told a part of the address would find no breakpoint there, and go on.
	truncated := s.cpu.PC()>>32 != 0 && s.layout.width() == 32
	offset := s.isShared() && s.cpu.PC() != s.cpu.IP
	if truncated || offset || !slices.Contains(s.features, name+"+") {
		return ""
	}
	return name + ":;"
}

func (s *session) exitReply(e event) string {
	if e.kind == resting && !s.stopAtEnd {
		s.say("the guest has come to rest, which ends the run; `monitor break-end` would stop there")
	}
	s.end(Ended)
	if e.kind == crashed && e.status > statusSignal {
		return fmt.Sprintf("X%02x", uint8(e.signal))
	}
	return fmt.Sprintf("W%02x", uint8(e.status))
}
