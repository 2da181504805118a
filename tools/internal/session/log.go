package session

import (
	"fmt"
	"io"
	"math"
	"strings"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/machine"
	"example.com/bootlab/tools/internal/web"
)

// maxHeldMessages bounds what waits for a live screen to close.
const maxHeldMessages = 16 << 20

// messages is standard error. Test runners that read QEMU's take any line there for a failure unless it says "warning".
type messages struct {
	out    io.Writer
	asQEMU bool
	// page, if not nil, shows the warnings too.
	page *web.Server
	// log, if not nil, gets the warnings too, for -d guest_errors.
	log io.Writer
	// holding keeps the text from spoiling a live screen.
	holding bool
	held    []byte
	dropped int
}

// Write takes the PC's own warnings and traces, one at a time.
func (m *messages) Write(p []byte) (int, error) {
	text, isWarning := strings.CutPrefix(strings.TrimSuffix(string(p), "\n"), "bootlab: ")
	if !isWarning {
		m.tell(text)
		return len(p), nil
	}
	m.warn(text)
	if m.log != nil {
		return m.log.Write(p)
	}
	return len(p), nil
}

func (m *messages) warn(text string) {
	m.report(levelOf(text), text)
}

// report is warn for a level of its own on a page.
func (m *messages) report(level web.Level, text string) {
	plain := strings.TrimPrefix(text, "warning: ")
	if m.asQEMU {
		text = "warning: " + plain
	}
	m.tell("bootlab: " + text)
	if m.page != nil {
		m.page.Tell(level, plain)
	}
}

// inform is for the answer to something that was done on a page or in an editor.
func (m *messages) inform(level web.Level, text string) {
	m.tell("bootlab: " + text)
	m.page.Tell(level, text)
}

func (m *messages) tell(line string) {
	switch {
	case !m.holding:
		fmt.Fprintln(m.out, line)
	case len(m.held) < maxHeldMessages:
		m.held = fmt.Appendln(m.held, line)
	default:
		m.dropped += len(line) + 1
	}
}

func (m *messages) release() {
	m.holding = false
	_, _ = m.out.Write(m.held) // the console keeps the error
	if m.dropped > 0 {
		m.warn(fmt.Sprintf("%d more bytes were dropped behind the live screen; -D FILE keeps all of a log", m.dropped))
	}
}

// eventLog is what -d writes, in QEMU's formats.
type eventLog struct {
	endpoint
	items         machine.LogItems
	interrupts    int
	lastException uint8
}

func (s *session) openLog() error {
	s.log = &eventLog{endpoint: endpoint{Writer: s.messages}, items: s.options.Log}
	if s.options.LogFile == "" {
		return nil
	}
	file, err := s.create(s.options.LogFile, false)
	if err != nil {
		return fmt.Errorf("-D: %w", err)
	}
	s.log.Writer = s.buffer(&s.log.endpoint, file)
	if s.options.Log.GuestErrors {
		s.messages.log = s.log
	}
	return nil
}

func (l *eventLog) interrupt(pc *emu.PC, i emu.Interrupt) {
	const protectedMode, doubleFault, pageFault = 1, 8, 14
	r := pc.Registers()
	if i.Hardware {
		fmt.Fprintf(l, "Servicing hardware INT=0x%02x\n", i.Vector)
	}
	isException := !i.Hardware && !i.Software
	if isException {
		old := uint32(math.MaxUint32)
		if i.Vector == doubleFault {
			old = uint32(l.lastException)
		}
		l.lastException = i.Vector
		fmt.Fprintf(l, "check_exception old: %#x new %#x\n%s\n", old, i.Vector, i.Line)
	}
	if r.CR0&protectedMode == 0 { // QEMU says no more in real mode
		return
	}
	software := 0
	if i.Software {
		software = 1
	}
	digits := 8
	_, mode := pc.Instruction()
	if mode == x86.Mode64 {
		digits = 16
	}
	last := fmt.Sprintf("env->regs[R_EAX]=%0*x", digits, r.AX)
	if isException && i.Vector == pageFault {
		last = fmt.Sprintf("CR2=%0*x", digits, r.CR2)
	}
	fmt.Fprintf(l, "%6d: v=%02x e=%04x i=%d cpl=%d IP=%04x:%0*x pc=%0*x SP=%04x:%0*x %s\n%s",
		l.interrupts, i.Vector, i.ErrorCode, software, r.CS&3, r.CS, digits, i.IP, digits, r.PC-r.IP+i.IP, r.SS, digits, r.SP, last, registersOf(pc))
	l.interrupts++
}

func (l *eventLog) tripleFault() {
	if l.items.Resets {
		fmt.Fprintln(l, "Triple fault")
	}
}

func (l *eventLog) reset(pc *emu.PC) {
	if l.items.Resets {
		fmt.Fprint(l, "CPU Reset (CPU 0)\n", registersOf(pc))
	}
}

// registersOf is `info registers` without its heading and the floating-point unit.
func registersOf(pc *emu.PC) string {
	text, _ := pc.Monitor("info registers") // it takes no argument, and so cannot fail
	text, _, _ = strings.Cut(text, "FCW=")
	_, rest, found := strings.Cut(text, "CPU#")
	if found {
		_, text, _ = strings.Cut(rest, "\n")
	}
	return text
}
