package linux

import (
	"math/bits"
	"strconv"
)

// Signal is a signal number of x86-64 Linux.
type Signal uint8

// The signals that the emulator itself raises, or treats apart.
const (
	sigILL   Signal = 4
	sigTRAP  Signal = 5
	sigBUS   Signal = 7
	sigFPE   Signal = 8
	sigKILL  Signal = 9
	sigSEGV  Signal = 11
	sigPIPE  Signal = 13
	sigCHLD  Signal = 17
	sigSTOP  Signal = 19
	sigURG   Signal = 23
	sigWINCH Signal = 28

	numSignals = 64
)

var signalNames = [...]string{
	1: "HUP", "INT", "QUIT", "ILL", "TRAP", "ABRT", "BUS", "FPE", "KILL", "USR1", "SEGV", "USR2", "PIPE", "ALRM", "TERM",
	"STKFLT", "CHLD", "CONT", "STOP", "TSTP", "TTIN", "TTOU", "URG", "XCPU", "XFSZ", "VTALRM", "PROF", "WINCH", "IO", "PWR", "SYS",
}

func (s Signal) String() string {
	if s > 0 && int(s) < len(signalNames) {
		return "SIG" + signalNames[s]
	}
	return strconv.Itoa(int(s))
}

func (s Signal) bit() uint64 { return 1 << (s - 1) }

// harmless reports whether a signal's default action leaves the process alive.
func (s Signal) harmless() bool { return s >= sigCHLD && s <= sigURG || s == sigWINCH }

// The handlers that are not addresses.
const (
	handlerDefault = 0
	handlerIgnore  = 1
)

type signalAction struct{ Handler, Flags, Restorer, Mask uint64 }

type signalStack struct{ Addr, Flags, Size uint64 }

// signals remembers what the guest asked for. Handlers are never run.
type signals struct {
	actions          [numSignals + 1]signalAction
	blocked, pending uint64
	stack            signalStack
}

const (
	signalSetSize = 8
	unblockable   = 1<<(sigKILL-1) | 1<<(sigSTOP-1)
)

func (s *signals) ignores(number Signal) bool {
	handler := s.actions[number].Handler
	return handler == handlerIgnore || handler == handlerDefault && number.harmless()
}

func sysSigaction(p *Process, a *arguments) (uint64, error) {
	number := Signal(a[0])
	if uint32(a[0])-1 >= numSignals || a[3] != signalSetSize || a[1] != 0 && (number == sigKILL || number == sigSTOP) {
		return 0, eINVAL
	}
	old := p.signals.actions[number]
	if a[1] != 0 {
		if err := get(p, a[1], &p.signals.actions[number]); err != nil {
			return 0, err
		}
		p.signals.actions[number].Mask &^= unblockable
		if p.signals.ignores(number) {
			p.signals.pending &^= number.bit()
		}
	}
	return 0, putOptional(p, a[2], old)
}

func sysSigprocmask(p *Process, a *arguments) (uint64, error) {
	const block, unblock, setMask = 0, 1, 2
	s := &p.signals
	old := s.blocked
	if a[3] != signalSetSize {
		return 0, eINVAL
	}
	if a[1] != 0 {
		var set uint64
		if err := get(p, a[1], &set); err != nil {
			return 0, err
		}
		set &^= unblockable
		switch uint32(a[0]) {
		case block:
			s.blocked |= set
		case unblock:
			s.blocked &^= set
		case setMask:
			s.blocked = set
		default:
			return 0, eINVAL
		}
	}
	for s.pending&^s.blocked != 0 {
		number := Signal(bits.TrailingZeros64(s.pending&^s.blocked) + 1)
		s.pending &^= number.bit()
		if err := p.raise(number); err != nil { // too late to tell the sender
			p.warnOnce("pending", "%v was dropped: %v", number, err)
		}
	}
	return 0, putOptional(p, a[2], old)
}

func sysSigpending(p *Process, a *arguments) (uint64, error) {
	if a[1] > signalSetSize {
		return 0, eINVAL
	}
	return 0, p.writeGuest(a[0], le.AppendUint64(nil, p.signals.pending)[:a[1]])
}

func sysSigaltstack(p *Process, a *arguments) (uint64, error) {
	const disabled, autoDisarm, smallest = 2, 1 << 31, 2048
	old := p.signals.stack
	if old.Size == 0 || uint32(old.Flags) == disabled {
		old = signalStack{Flags: disabled}
	}
	if a[0] != 0 {
		var stack signalStack
		err := get(p, a[0], &stack)
		mode := uint32(stack.Flags) &^ autoDisarm
		switch {
		case err != nil:
			return 0, err
		case mode > disabled:
			return 0, eINVAL
		case mode != disabled && stack.Size < smallest:
			return 0, eNOMEM
		}
		p.signals.stack = stack
	}
	return 0, putOptional(p, a[1], old)
}

// sysKill can reach only the guest itself.
func sysKill(p *Process, a *arguments) (uint64, error) {
	target := int32(a[0])
	switch {
	case uint32(a[1]) > numSignals:
		return 0, eINVAL
	case target != processID && target != -processID && target != 0:
		return 0, eSRCH
	case uint32(a[1]) == 0:
		return 0, nil
	}
	return 0, p.raise(Signal(a[1]))
}

func sysTkill(p *Process, a *arguments) (uint64, error) {
	return sysTgkill(p, &arguments{processID, a[0], a[1]})
}

func sysTgkill(p *Process, a *arguments) (uint64, error) {
	switch {
	case int32(a[0]) <= 0 || int32(a[1]) <= 0:
		return 0, eINVAL
	case int32(a[0]) != processID:
		return 0, eSRCH
	}
	return sysKill(p, &arguments{a[1], a[2]})
}

// raise sends the guest a signal of its own making.
func (p *Process) raise(number Signal) error {
	switch {
	case p.signals.blocked&number.bit() != 0: // its action may change before it is unblocked
		p.signals.pending |= number.bit()
	case p.signals.ignores(number):
	case p.signals.actions[number].Handler != handlerDefault:
		return errNoSignals
	default:
		p.end = &Ending{Reason: Killed, Signal: number, Cause: "it sent the signal to itself"}
	}
	return nil
}

// brokenPipe ends the guest quietly, as a shell would, unless it expects SIGPIPE.
func (p *Process) brokenPipe() {
	if p.signals.blocked&sigPIPE.bit() != 0 {
		p.signals.pending |= sigPIPE.bit()
	} else if p.signals.actions[sigPIPE].Handler == handlerDefault {
		p.end = &Ending{Reason: Killed, Signal: sigPIPE}
	}
}
