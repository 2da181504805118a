package gdb

import (
	"context"
	"encoding/hex"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.com/bootlab/emu/internal/mem"
)

// Replies. The numbers of errors are errno values, which gdb only shows.
const (
	replyOK      = "OK"
	unsupported  = ""
	errRefused   = "E01"
	errNoMemory  = "E0e"
	errMalformed = "E16"
	errNoRoom    = "E1c"
)

// session is one connection's state, and the packets that look at a stopped guest or change it.
type session struct {
	*debugger
	link    *link
	process *Process // nil for a PC
	layout  *layout
	// builtIn tells that the layout is gdb's own, and awaitsPC that its next request for a register may show another.
	builtIn, awaitsPC bool
	// descriptions counts how often gdb has read the description; toldBits is the last mode that the user was told of.
	descriptions, toldBits int
	features               []string // of the client, from qSupported
	lastStop               string
	// resumed is the processor of the last Hc, or anyThread. named is the one that gdb has last asked about or been told of.
	resumed, named int

	over    bool
	outcome Outcome
}

func newSession(d *debugger, l *link) *session {
	s := &session{debugger: d, link: l, resumed: anyThread, named: d.focus}
	s.lastStop = s.stopPacket(sigTRAP, "")
	s.process, _ = d.machine.(*Process)
	s.layout = s.layoutFor(codeBits(d.cpu))
	s.toldBits = s.layout.bits
	d.say = func(message string) { s.print("bootlab: " + message + "\n") }
	return s
}

// close leaves nothing behind that would stop the guest for a debugger that has gone.
func (s *session) close() {
	s.link.close()
	s.traps.clear()
	s.locked = false
	s.stopAtEnd, s.say = false, func(string) {}
}

func (s *session) end(outcome Outcome) { s.over, s.outcome = true, outcome }

// awaitLastAck lets gdb hang up first. Closing with its last bytes unread would reset the connection, and lose our reply.
func (s *session) awaitLastAck() {
	const patience = 200 * time.Millisecond
	select {
	case <-s.link.hungUp:
	case <-time.After(patience):
	}
}

// print shows text in gdb's console. It may be called only while gdb waits for a stop or for a monitor command.
func (s *session) print(text string) {
	for part := range slices.Chunk([]byte(text), MaxPacket/4) {
		s.link.send("O" + hex.EncodeToString(part))
	}
}

// serve answers packets until the session is over or the connection ends.
func (s *session) serve(ctx context.Context) {
	for {
		m, open := s.nextMessage()
		if !open {
			return
		}
		if s.link.accept(m) {
			s.handle(ctx, m.data)
		}
		if s.over {
			return
		}
	}
}

func (s *session) handle(ctx context.Context, packet string) {
	if packet == "k" { // it has no reply
		s.end(Killed)
		return
	}
	reply := s.answer(ctx, packet)
	if !s.over || s.outcome != Cancelled {
		s.link.send(reply)
	}
}

func (s *session) answer(ctx context.Context, packet string) string {
	if packet == "" {
		return unsupported
	}
	kind, rest := packet[0], packet[1:]
	switch kind {
	case '?':
		s.awaitsPC = true
		return s.lastStop
	case 'g':
		return s.readRegisters()
	case 'G':
		return s.writeRegisters(rest)
	case 'p':
		return s.readRegister(rest)
	case 'P':
		return s.writeRegister(rest)
	case 'm':
		return s.readMemory(rest)
	case 'M':
		return s.writeMemory(rest, fromHex)
	case 'X':
		return s.writeMemory(rest, unescape)
	case 'Z', 'z':
		return s.setTrap(rest, kind == 'Z')
	case 'c', 'C', 's', 'S':
		return s.resumeAt(ctx, packet)
	case 'b':
		return s.reverse(ctx, rest)
	case 'H':
		return s.pickThread(rest)
	case 'T':
		return s.checkThread(rest)
	case 'D':
		s.end(detached)
		return replyOK
	case 'q', 'Q', 'v':
		return s.answerNamed(ctx, packet)
	}
	return unsupported
}

func fromHex(text string) ([]byte, bool) {
	data, err := hex.DecodeString(text)
	return data, err == nil
}

func parseNumber(text string) (uint64, bool) {
	n, err := strconv.ParseUint(text, 16, 64)
	return n, err == nil
}

// parsePair reads two numbers with a comma between them.
func parsePair(text string) (first, second uint64, ok bool) {
	left, right, _ := strings.Cut(text, ",")
	first, ok = parseNumber(left)
	second, alsoOK := parseNumber(right)
	return first, second, ok && alsoOK
}

func (s *session) readMemory(text string) string {
	addr, size, ok := parsePair(text)
	if !ok {
		return errMalformed
	}
	data := make([]byte, min(size, MaxPacket/2))
	n := s.peekSome(addr, data)
	if n == 0 {
		return errNoMemory
	}
	return hex.EncodeToString(data[:n])
}

func (s *session) writeMemory(text string, decode func(string) ([]byte, bool)) string {
	where, encoded, found := strings.Cut(text, ":")
	addr, size, ok := parsePair(where)
	data, decoded := decode(encoded)
	switch {
	case !found || !ok || !decoded || uint64(len(data)) != size:
		return errMalformed
	case !s.poke(addr, data):
		return errNoMemory
	}
	return replyOK
}

// setTrap inserts or removes a breakpoint or watchpoint. Doing so twice is the same as once.
func (s *session) setTrap(text string, insert bool) string {
	kind, where, _ := strings.Cut(text, ",")
	addr, size, ok := parsePair(where)
	number, numbered := parseNumber(kind)
	accesses := [...]mem.Access{2: mem.Write, 3: mem.Read, 4: mem.Read | mem.Write}
	switch {
	case numbered && number >= uint64(len(accesses)):
		return unsupported
	case !numbered || !ok:
		return errMalformed
	case accesses[number] == 0:
		return s.setBreakpoint(addr, software<<number, insert)
	case size == 0 || addr+size-1 < addr:
		return errMalformed
	}
	w, t := watchpoint{addr, size, accesses[number]}, &s.traps.watches
	t.list = slices.DeleteFunc(t.list, func(other watchpoint) bool { return other == w })
	if insert && (size > MaxWatched || len(t.list) == MaxWatchpoints) {
		return errNoRoom
	}
	if insert {
		t.list = append(t.list, w)
	}
	return replyOK
}

func (s *session) setBreakpoint(pc uint64, kind breakKinds, insert bool) string {
	set := s.traps.breakpoints
	switch {
	case insert && set[pc] == 0 && len(set) == MaxBreakpoints:
		return errNoRoom
	case insert:
		set[pc] |= kind
	case set[pc]&^kind == 0:
		delete(set, pc)
	default:
		set[pc] &^= kind
	}
	return replyOK
}
