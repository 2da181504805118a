package gdb

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
)

// gdb does not say which registers it expects. It drops our description if it was built without XML, or if its
// file has code of another width, and then uses its own list for i386 or x86-64. So it gets only the first
// shortRegisters bytes in answer to `g`, which is allowed, and asks for each other register by its number.
// The first that it asks for after a stop is the program counter, whose number tells the two lists apart.
const (
	shortRegisters = 8
	pcNumber32     = 8
	pcNumber64     = 16
)

// isGDB tells gdb 7.12 and later from other clients, which expect all registers at once.
func (s *session) isGDB() bool {
	return slices.Contains(s.features, "qRelocInsn+") && slices.Contains(s.features, "no-resumed+")
}

func (s *session) lacksXML() bool {
	return s.isGDB() && !slices.ContainsFunc(s.features, func(f string) bool { return strings.HasPrefix(f, "xmlRegisters=") })
}

// likelyBits is the kind of code that a client probably expects.
func (s *session) likelyBits() int {
	if s.options.Always64 && s.descriptions == 0 {
		return 64
	}
	return codeBits(s.cpu)
}

func (s *session) layoutFor(bits int) *layout {
	l := newLayout(bits, s.process != nil)
	if s.isShared() {
		l.useOffsets()
	}
	return l
}

// describeTarget is for a client that starts to read the description.
func (s *session) describeTarget() {
	described := s.layoutFor(s.likelyBits())
	s.awaitsPC = s.awaitsPC || described.width() != s.layout.width()
	s.layout = described
	s.builtIn = false
	s.toldBits = described.bits
	s.descriptions++
}

// useBuiltInLayout keeps the registers that have the same numbers in all of gdb's own lists of a width.
func (s *session) useBuiltInLayout(bits int) {
	s.layout = s.layoutFor(bits)
	last := slices.IndexFunc(s.layout.registers, func(r register) bool { return r.name == "mxcsr" })
	s.layout.registers = s.layout.registers[:last+1]
	s.builtIn = true
}

// learnLayout takes the number of a register that gdb asks for.
func (s *session) learnLayout(number uint64) {
	switch {
	case !s.awaitsPC || !s.isGDB():
	case number == pcNumber32 && s.layout.width() != 32:
		s.useBuiltInLayout(32)
	case number == pcNumber64 && s.layout.width() != 64:
		s.useBuiltInLayout(64)
	}
	s.awaitsPC = false
}

// adviseOnMode tells the user, once for each change, how to make gdb follow the guest to another kind of code.
func (s *session) adviseOnMode() {
	bits := codeBits(s.cpu)
	switch {
	case bits == s.toldBits || s.descriptions > 1: // a gdb that has asked for the description again knows how
	case s.builtIn && bits > s.layout.width():
		s.say("the guest now runs 64-bit code; gdb follows after `disconnect`, `set architecture i386:x86-64` and `target remote`")
	case s.builtIn || s.options.Always64:
	case s.isShared() && bits <= s.layout.width(): // a .gdbinit that was written for QEMU sets the architecture itself
	default:
		s.say(fmt.Sprintf("the guest now runs %d-bit code; `unset tdesc filename` makes gdb follow", bits))
	}
	s.toldBits = bits
}

func (s *session) allRegisters() (data []byte) {
	for _, r := range s.layout.registers {
		data = append(data, r.read(s.cpu)...)
	}
	return data
}

func (s *session) readRegisters() string {
	data := s.allRegisters()
	if s.isGDB() {
		data = data[:shortRegisters]
	}
	return hex.EncodeToString(data)
}

// writeRegisters sets those that differ, the last first: the linear pc and sp depend on the segments.
func (s *session) writeRegisters(text string) string {
	data, ok := fromHex(text)
	old, before := s.allRegisters(), s.cpu.State
	if !ok || len(data) != len(old) {
		return errMalformed
	}
	if bytes.Equal(data, old) {
		return replyOK
	}
	s.beforeRegisterEdit()
	end := len(data)
	for _, r := range slices.Backward(s.layout.registers) {
		start := end - r.bits/8
		if !bytes.Equal(data[start:end], old[start:end]) && !r.write(s.cpu, data[start:end]) {
			s.cpu.Restore(before)
			return errRefused
		}
		end = start
	}
	s.afterRegisterEdit()
	return replyOK
}

func (s *session) readRegister(text string) string {
	number, ok := parseNumber(text)
	s.learnLayout(number)
	switch {
	case ok && number < uint64(len(s.layout.registers)):
		return hex.EncodeToString(s.layout.registers[number].read(s.cpu))
	case ok && s.builtIn:
		return "xxxxxxxx" // not available
	}
	return errMalformed
}

func (s *session) writeRegister(text string) string {
	name, digits, _ := strings.Cut(text, "=")
	number, numbered := parseNumber(name)
	data, ok := fromHex(digits)
	switch {
	case !numbered || !ok:
		return errMalformed
	case number < uint64(len(s.layout.registers)):
	case s.builtIn && strings.Trim(digits, "f") == "": // Linux's orig_eax, which gdb sets to -1 when it moves the program counter
		return replyOK
	default:
		return errMalformed
	}
	r := &s.layout.registers[number]
	if len(data) != r.bits/8 {
		return errMalformed
	}
	if bytes.Equal(data, r.read(s.cpu)) {
		return replyOK
	}
	s.beforeRegisterEdit()
	if !r.write(s.cpu, data) {
		return errRefused
	}
	s.afterRegisterEdit()
	return replyOK
}
