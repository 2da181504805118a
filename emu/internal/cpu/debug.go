package cpu

import "example.com/bootlab/asm/x86"

// While DR7 enables a breakpoint, the interpreter runs one instruction at a time and
// sees every access. So the debug registers cost nothing to a guest that does not use them.

// The registers beside the four addresses.
const (
	drStatus  = 6
	drControl = 7
)

// Bits of DR6. Its low four tell which breakpoints were hit.
const (
	hitBits       = 0xF
	hitDetect     = 1 << 13
	hitSingleStep = 1 << 14
	drStatusOnes  = 0xFFFF0FF0
)

// Bits of DR7. From bit 16 on, each breakpoint has two for its kind and two for its length.
const (
	localBreakpoints = 0x55
	allBreakpoints   = 0xFF
	drControlOnes    = 1 << 10
	generalDetect    = 1 << 13
)

// The kinds of breakpoint, as bits of a set.
const (
	onExecute = 1 << iota
	onWrite
	onPort
	onReadOrWrite
)

func (s *State) hasBreakpoints() bool { return s.dr[drControl]&allBreakpoints != 0 }

// hitsOf returns a bit for each enabled breakpoint of these kinds that a range of addresses or ports meets.
func (s *State) hitsOf(kinds uint8, first, size uint64) (hits uint8) {
	for n := range 4 {
		enabled := s.dr[drControl]>>(2*n)&3 != 0
		setup := s.dr[drControl] >> (16 + 4*n)
		length := [4]uint64{1, 2, 8, 4}[setup>>2&3]
		start := s.dr[n] &^ (length - 1)
		if enabled && kinds&(1<<(setup&3)) != 0 && (start-first < size || first-start < length) {
			hits |= 1 << n
		}
	}
	return hits
}

// stepWithBreakpoints is step for a guest that has set some.
func (c *CPU) stepWithBreakpoints() {
	hits := c.hitsOf(onExecute, c.PC(), 1)
	if hits != 0 && c.flags&FlagRF == 0 {
		c.start = c.IP
		c.Steps++
		c.debugException(uint64(hits), "a debug register has a breakpoint here")
		return
	}
	c.flags &^= FlagRF
	outer := c.Access
	c.Access = func(a DataAccess) {
		c.dataHits |= c.hitsOf(onReadOrWrite|uint8(bit(a.Write))*onWrite, a.Linear, uint64(a.Size))
		if outer != nil {
			outer(a)
		}
	}
	c.refreshContext()
	defer func() {
		c.Access = outer
		c.refreshContext()
	}()
	c.step()
}

// finishStep delivers the traps that an instruction has earned.
func (c *CPU) finishStep() {
	unfinished := c.passedBreakpoint == c.Steps+1 // it has more rounds to repeat
	c.resumeIf(unfinished)
	switch {
	case c.loadedSS: // as on AMD's chips, a breakpoint on the next instruction is not held back
	case c.stepTrap:
		c.debugException(hitSingleStep|uint64(c.dataHits), "the trap flag is set")
	case c.dataHits != 0:
		c.debugException(uint64(c.dataHits), "a debug register has a breakpoint on what the instruction used")
	}
}

// resumeIf sets RF, with which the next instruction passes a breakpoint. With none set the flag has no use, and stays clear.
func (c *CPU) resumeIf(condition bool) {
	if condition && c.hasBreakpoints() {
		c.flags |= FlagRF
	}
}

func (c *CPU) debugException(hits uint64, reason string) {
	c.recordDebugCause(hits)
	c.Halted = false
	c.trap(VectorDB, reason)
}

func (c *CPU) recordDebugCause(hits uint64) {
	c.dr[drStatus] = c.dr[drStatus]&^hitBits | hits
	c.dr[drControl] &^= generalDetect // so that the handler may read DR6
}

func (c *CPU) checkPortBreakpoints(port uint16, size uint8) {
	if c.hasBreakpoints() && c.CR4&CR4DE != 0 {
		c.dataHits |= c.hitsOf(onPort, uint64(port), uint64(size))
	}
}

func (c *CPU) movDebug(u *uop) {
	writes := u.in.Args[0].Reg.Class() == x86.Debug
	n := u.in.Args[bit(!writes)].Reg.Num()
	isAlias := n == 4 || n == 5
	if n >= len(c.dr) || isAlias && c.CR4&CR4DE != 0 {
		c.undefined(u)
	}
	c.requireSupervisor(u)
	if c.dr[drControl]&generalDetect != 0 {
		c.recordDebugCause(hitDetect)
		c.raise(VectorDB, 0, "DR7.GD guards the debug registers")
	}
	if isAlias {
		n += 2
	}
	if !writes {
		u.put(c.dr[n])
		return
	}
	value := *u.src & maskOf(c.controlSize())
	if n >= drStatus {
		c.refuseReserved("a debug register", value, maskOf(4))
	}
	c.dr[n] = value | [8]uint64{drStatus: drStatusOnes, drControl: drControlOnes}[n]
	if c.hasBreakpoints() {
		c.limit, c.leave = 0, true
	}
}
