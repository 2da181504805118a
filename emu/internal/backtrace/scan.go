package backtrace

import (
	"example.com/bootlab/asm/source"
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

// longestScan bounds the instructions that are read for one frame.
const longestScan = 1 << 12

// scanKey names a scan of a user's file by the linked address at which it starts, and the frame's.
type scanKey struct {
	info      *source.DebugInfo
	start, pc uint64
}

// exit is a return instruction, with the stack as it finds it.
type exit struct {
	stackState
	op   x86.Op
	size uint64
}

// cached calls scan once for code that is as a file has it, and each time for any other.
func cached[T any](results map[scanKey]*T, a *activation, start uint64, scan func() *T) *T {
	if a.Info == nil || a.Differs {
		return scan()
	}
	key := scanKey{a.Info, start - a.PC + a.Addr, a.Addr}
	result, known := results[key]
	if !known {
		result = scan()
		results[key] = result
	}
	return result
}

// byEntry reads the code from the start of the function to the frame's place in it.
func (u *Unwinder) byEntry(a *activation) (activation, bool) {
	const triedLabels = 8
	function := a.Function()
	if function != nil {
		caller, sp, found := u.undoEntry(a, a.linear(function.Addr))
		if !found {
			return caller, false
		}
		return u.functionReturn(caller, sp, a.word())
	}
	// A label is known to start a function only by the call that names it.
	for _, label := range a.Labels(triedLabels) {
		start := a.linear(label.Addr)
		caller, sp, found := u.undoEntry(a, start)
		if found {
			caller, found = u.nearReturn(caller, sp, a.word())
		}
		if found && caller.direct && caller.callee == start {
			return caller, true
		}
	}
	return activation{}, false
}

// undoEntry returns the frame pointer and the stack pointer as they were at start.
func (u *Unwinder) undoEntry(a *activation, start uint64) (caller activation, sp uint64, found bool) {
	state := cached(u.entries, a, start, func() (reached *stackState) {
		u.scan(a, start, func(addr uint64, _ *x86.Inst, s stackState) bool {
			if addr == a.PC {
				reached = &s
			}
			return reached != nil
		})
		return reached
	})
	switch {
	case state == nil:
		return caller, 0, false
	case state.bp.isOffset(firstSP) && a.has(cpu.BP):
		sp = a.regs[cpu.BP] - state.bp.offset
	case state.sp.isOffset(firstSP):
		sp = a.sp() - state.sp.offset
	default:
		return caller, 0, false
	}
	bp, known := a.regs[cpu.BP], a.has(cpu.BP) && state.bp == value{base: firstBP}
	if !known && state.savedBP.isOffset(firstSP) {
		bp, known = u.load(a, sp+state.savedBP.offset, a.word())
	}
	return a.withFramePointer(bp, known), sp, true
}

// byExit reads the code from the frame's place on, to the nearest return.
func (u *Unwinder) byExit(a *activation) (activation, bool) {
	found := cached(u.exits, a, a.next, func() (found *exit) {
		u.scan(a, a.next, func(_ uint64, in *x86.Inst, s stackState) bool {
			pushed := s.sp.isOffset(firstSP) && int64(s.sp.offset) < 0 // such a return is a jump
			if isReturn(in.Op) && s.sp.base != unknown && !pushed {
				found = &exit{s, in.Op, uint64(in.Size)}
			}
			return found != nil
		})
		return found
	})
	if found == nil {
		return activation{}, false
	}
	sp, known := u.evaluate(a, found.sp)
	caller := a.withFramePointer(u.evaluate(a, found.bp))
	switch {
	case !known:
		return caller, false
	case found.op == x86.RET:
		return u.nearReturn(caller, sp, found.size)
	case found.op == x86.RETF:
		return u.farReturn(caller, sp, found.size)
	}
	return u.interruptReturn(caller, sp, found.size)
}

func isReturn(op x86.Op) bool { return op == x86.RET || op == x86.RETF || op == x86.IRET }

// evaluate computes a value of a scan that started at the frame's own place.
func (u *Unwinder) evaluate(a *activation, v value) (result uint64, known bool) {
	switch v.base {
	case firstSP:
		result, known = a.sp()+v.offset, true
	case firstBP:
		result, known = a.regs[cpu.BP]+v.offset, a.has(cpu.BP)
	case unknown:
	}
	if known && v.loaded {
		return u.load(a, result, a.word())
	}
	return result, known
}

// scan visits the instructions that can be reached from start, the nearest first, until visit returns true.
// It steps over calls.
func (u *Unwinder) scan(a *activation, start uint64, visit func(addr uint64, in *x86.Inst, s stackState) bool) {
	type path struct {
		addr  uint64
		state stackState
	}
	var end uint64 // of the function, after which a call that does not return would lead on
	function := a.Function()
	if function != nil {
		end = a.linear(function.Addr + function.Size)
	}
	endsInCall := a.next == end
	queue := []path{{start, stackState{sp: value{base: firstSP}, bp: value{base: firstBP}}}}
	seen := map[uint64]bool{}
	for ; len(queue) > 0 && len(seen) < longestScan; queue = queue[1:] {
		p := queue[0]
		if seen[p.addr] || endsInCall && p.addr == end {
			continue
		}
		seen[p.addr] = true
		in, valid := u.decode(p.addr, a.mode)
		if visit(p.addr, &in, p.state) {
			return
		}
		if !valid {
			continue
		}
		p.state.execute(&in, a.word())
		next := p.addr + uint64(in.Len)
		if next != end && fallsThrough(&in) {
			queue = append(queue, path{next, p.state})
		}
		if target, relative := a.target(&in, next); relative && in.Op != x86.CALL {
			queue = append(queue, path{target, p.state})
		}
	}
}

func fallsThrough(in *x86.Inst) bool {
	switch in.Op {
	case x86.JMP, x86.JMPF, x86.SYSRET, x86.SYSEXIT:
		return false
	default:
		return !isReturn(in.Op)
	}
}
