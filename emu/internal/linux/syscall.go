package linux

import (
	"errors"
	"strconv"

	"example.com/bootlab/emu/internal/cpu"
)

type arguments [6]uint64

// handler serves a call. Its error may be an errno or any error of the host's.
type handler func(p *Process, a *arguments) (uint64, error)

// call is a row of the table in calls.go.
type call struct {
	name string
	// signature has a letter for each argument, which tells the trace how to
	// show it (see trace.go).
	signature string
	serve     handler
}

// The calls that may come within a run of buffered reads or writes.
const (
	callRead         = 0
	callWrite        = 1
	callBrk          = 12
	callReadv        = 19
	callWritev       = 20
	callGettimeofday = 96
	callClockGettime = 228
)

// continuesRuns reports whether a call minds the buffers itself, or has nothing to do with the outside.
func continuesRuns(number uint64) bool {
	switch number {
	case callRead, callWrite, callReadv, callWritev, callBrk, callGettimeofday, callClockGettime:
		return true
	}
	return false
}

// unsupported is a call's ENOSYS with the reason, of which the user is told once.
type unsupported string

func (u unsupported) Error() string { return string(u) }

const (
	errNoThreads unsupported = "threads and child processes are not supported"
	errNoExec    unsupported = "a guest cannot start another program"
	errNoSignals unsupported = "signals are not delivered to handlers"
)

func callOf(number uint64) call {
	if number < uint64(len(calls)) && calls[number].name != "" {
		return calls[number]
	}
	if number < uint64(len(otherCalls)) && otherCalls[number] != "" {
		return call{name: otherCalls[number], signature: "xxxxxx"}
	}
	if number >= firstInt80 {
		return call{name: "i386_syscall_" + strconv.FormatUint(number-firstInt80, 10), signature: "xxxxxx"}
	}
	return call{name: "syscall_" + strconv.FormatUint(number, 10), signature: "xxxxxx"}
}

// syscall serves the call that the CPU has stopped after. It fails only when
// interrupted, and the call has then had no effect.
func (p *Process) syscall() error {
	regs := &p.CPU.Regs
	number, a := uint64(uint32(regs[cpu.AX])), &p.arguments
	*a = arguments{regs[cpu.DI], regs[cpu.SI], regs[cpu.DX], regs[cpu.R10], regs[cpu.R8], regs[cpu.R9]}
	if p.viaInt80 {
		number = int80Call(regs, a)
	}
	if !continuesRuns(number) {
		err := p.endRuns()
		if err != nil || p.end != nil { // held output may have met a broken pipe
			return err
		}
	}
	var result uint64
	var err error
	if number < uint64(len(calls)) && calls[number].serve != nil {
		result, err = calls[number].serve(p, a)
	} else {
		err = unsupported("")
	}
	var failure errno
	if err != nil {
		if errors.Is(err, errInterrupted) {
			return err
		}
		failure = p.failed(callOf(number).name, err)
		result = -uint64(failure)
	}
	if p.config.TraceSyscalls {
		p.logLine(p.traceLine(callOf(number), a, result, failure))
	}
	if p.end == nil {
		regs[cpu.AX] = result
	}
	return nil
}

// failed turns a handler's error into the guest's.
func (p *Process) failed(name string, err error) errno {
	reason, isUnsupported := errors.AsType[unsupported](err)
	switch {
	case errors.Is(err, errWouldWait):
		p.end = &Ending{Reason: Stuck, Cause: "the program would wait in " + name + " for ever: " + err.Error()}
		return eINTR
	case !isUnsupported:
		return errnoOf(err)
	case reason == "":
		p.warnOnce(name, "%s failed with ENOSYS: bootlab does not have this system call", name)
	case reason == errNoThreads: // C libraries try one such call after another
		p.warnOnce(string(reason), "%s failed with ENOSYS: %v", name, reason)
	default:
		p.warnOnce(name, "%s failed with ENOSYS: %v", name, reason)
	}
	return eNOSYS
}

func sysNoThreads(*Process, *arguments) (uint64, error) { return 0, errNoThreads }
func sysNoExec(*Process, *arguments) (uint64, error)    { return 0, errNoExec }
func sysNoSignals(*Process, *arguments) (uint64, error) { return 0, errNoSignals }

// sysSucceed serves the calls that change nothing for a lone thread.
func sysSucceed(*Process, *arguments) (uint64, error) { return 0, nil }

// sysOptional serves the calls that programs try and can do without, so it gives no warning.
func sysOptional(*Process, *arguments) (uint64, error) { return 0, eNOSYS }

// sysNoAttributes answers as a file system without extended attributes does.
func sysNoAttributes(*Process, *arguments) (uint64, error) { return 0, eOPNOTSUPP }

// sysNotPermitted serves the calls that would change the host.
func sysNotPermitted(*Process, *arguments) (uint64, error) { return 0, ePERM }
