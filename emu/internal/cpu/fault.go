package cpu

import (
	"fmt"

	"example.com/bootlab/emu/internal/mem"
)

// The exception vectors.
const (
	VectorDE = 0
	VectorDB = 1
	VectorBP = 3
	VectorOF = 4
	VectorBR = 5
	VectorUD = 6
	VectorNM = 7
	VectorDF = 8
	VectorTS = 10
	VectorNP = 11
	VectorSS = 12
	VectorGP = 13
	VectorPF = 14
	VectorMF = 16
	VectorAC = 17
	VectorXM = 19
)

// Fault is an exception.
type Fault struct {
	Vector uint8
	Code   uint32
	// Address is the linear address that a page fault could not use.
	Address uint64
	// PC is the linear address of the instruction.
	PC uint64
	// Reason says in words what was wrong.
	Reason string
	// Table names the one that the processor itself was using, if that was the access of a page fault.
	Table string

	// These two explain a page fault.
	access  mem.Access
	refusal refusal
}

var faultNames = [...]string{
	VectorDE: "divide error", VectorDB: "debug exception", VectorBP: "breakpoint", VectorOF: "overflow",
	VectorBR: "bound range exceeded", VectorUD: "invalid opcode", VectorNM: "coprocessor not available",
	VectorDF: "double fault", VectorTS: "invalid TSS", VectorNP: "segment not present", VectorSS: "stack fault",
	VectorGP: "general protection fault", VectorPF: "page fault", VectorMF: "x87 floating-point error",
	VectorAC: "alignment check", VectorXM: "SSE floating-point error",
}

// Name returns the name of the exception.
func (f Fault) Name() string {
	if int(f.Vector) < len(faultNames) && faultNames[f.Vector] != "" {
		return faultNames[f.Vector]
	}
	return fmt.Sprintf("exception %d", f.Vector)
}

// codeExternal in an error code says that the fault came in delivering an interrupt or another exception.
const codeExternal = 1

func (f Fault) namesSelector() bool { return f.Vector >= VectorTS && f.Vector <= VectorGP }

// LastFault returns the latest exception. Its Reason is empty if there has been none.
func (c *CPU) LastFault() Fault { return c.lastFault.explained() }

// raise abandons the current instruction. Faults unwind as panics so that the
// common path through a handler has no error to check; catch stops them all.
func (c *CPU) raise(vector uint8, code uint32, format string, args ...any) {
	panic(&Fault{Vector: vector, Code: code, Reason: fmt.Sprintf(format, args...)})
}

// catch runs f, and reports whether it faulted, leaving the fault in lastFault.
func (c *CPU) catch(f func()) (faulted bool) {
	defer func() {
		switch r := recover().(type) {
		case nil:
		case *Fault:
			c.lastFault, faulted = *r, true
			c.lastFault.PC = c.linearCode(c.start)
			if c.inTable {
				c.lastFault.Table = c.tableAt(r.Address)
				c.inTable = false
			}
		default:
			panic(r)
		}
	}()
	f()
	return false
}

// handleFault delivers lastFault for the instruction that was abandoned.
func (c *CPU) handleFault() {
	// The 8086 returns to the instruction after a failed division.
	if c.model != I8086 || c.lastFault.Vector != VectorDE {
		c.IP = c.start
	}
	if c.space != nil {
		c.Steps--
	}
	c.deliverException()
}

// trap delivers an exception for the instruction that has just completed.
func (c *CPU) trap(vector uint8, reason string) {
	c.lastFault = Fault{Vector: vector, PC: c.linearCode(c.start), Reason: reason}
	c.deliverException()
}

func (c *CPU) deliverException() {
	c.stepTrap, c.dataHits = false, 0
	if c.space != nil {
		c.Fault = c.LastFault()
		c.requestStop(StopFault)
		return
	}
	c.takeEvent(event{vector: c.lastFault.Vector, kind: Exception, code: c.lastFault.Code})
}

// takeEvent delivers a hardware interrupt or an exception, and whatever faults that causes in turn.
func (c *CPU) takeEvent(e event) {
	c.start = c.IP
	from := c.PC()
	if c.Interrupt == nil && c.Deliver == nil && c.deliverFlat(e) {
		c.LogJump(from, c.IP)
		c.noteHandled(e, nil)
		return
	}
	c.limit = 0 // a task switch can change all that the run loop looks at
	var chain []Fault
	cause := c.lastFault
	const mostFaults = 16 // delivery cannot fail in more different ways
	for {
		c.start = c.IP
		if c.Interrupt != nil && c.Interrupt(e.vector, e.kind) {
			c.requestStop(StopInterrupt)
		}
		from = c.PC()
		if !c.catch(func() { c.deliver(e) }) {
			c.LogJump(from, c.PC())
			c.noteHandled(e, chain)
			return
		}
		c.IP = c.start
		if c.lastFault.namesSelector() {
			c.lastFault.Code |= codeExternal
		}
		if chain == nil && e.kind == Exception {
			chain = append(chain, cause.explained())
		}
		next := c.LastFault()
		chain = append(chain, next)
		switch {
		case e.kind == Exception && e.vector == VectorDF || len(chain) > mostFaults:
			c.Faults, c.stop, c.limit = chain, StopShutdown, 0
			return
		case e.kind == Exception && doubles(e.vector, next.Vector):
			e = event{vector: VectorDF, kind: Exception}
		default:
			e = event{vector: next.Vector, kind: Exception, code: next.Code}
		}
	}
}

// doubles reports whether a fault in delivering another makes a double fault.
func doubles(first, second uint8) bool {
	contributes := func(vector uint8) bool { return vector == VectorDE || vector >= VectorTS && vector <= VectorGP }
	return contributes(first) && contributes(second) || first == VectorPF && (contributes(second) || second == VectorPF)
}

func (c *CPU) requireSupervisor(u *uop) {
	if c.CPL != 0 {
		c.raise(VectorGP, 0, "`%s` is for privilege level 0, not %d", u.in.Text(u.ip, c.Mode()), c.CPL)
	}
}
