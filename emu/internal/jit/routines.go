package jit

import (
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/mem"
)

// routines are the places of the host code that all traces share.
type routines struct {
	// miss leaves after an indirect jump. It lies at 0, where an empty entry leads.
	miss int
	// mayRead and mayWrite set ZF if the bytes from address to address+scratch allow it.
	mayRead, mayWrite int
	// loadSSE brings the guest's SSE state into the host's registers, and sets ZF if it may not.
	loadSSE int
	end     int
}

func (a *assembler) sharedRoutines(t tables) (r routines) {
	r.miss = a.here()
	a.emit(x86.MOV, scratch.dword(), inArena(atExit, 4))
	a.emit(x86.RET)
	r.mayRead = a.here()
	a.mayAccess(t, false, 0)
	r.mayWrite = a.here()
	a.mayAccess(t, true, 0)
	r.loadSSE = a.here()
	a.loadSSE()
	r.end = a.here()
	return r
}

// loadSSE runs at the first use, so that a kernel, which has none, does not pay for the registers.
func (a *assembler) loadSSE() {
	const pushed, vectorSize = 8, 16
	a.emit(x86.CMP, inArena(atMayUseSSE+pushed, 1), constant(0))
	refused := a.jump(x86.CondE)
	a.emit(x86.MOV, inArena(atSSE+pushed, 1), constant(1))
	a.emit(x86.MOV, scratch.qword(), inArena(atVectors+pushed, 8))
	for n := range 16 {
		vector := x86.Arg{Kind: x86.RegArg, Size: vectorSize, Reg: x86.XMM.Reg(n)}
		a.emit(x86.MOVUPS, vector, piece(scratch.plus(0), n, vectorSize))
	}
	a.emit(x86.STMXCSR, inArena(atHostMXCSR+pushed, 4))
	a.emit(x86.LDMXCSR, inArena(atMXCSR+pushed, 4))
	a.land(refused)
	a.emit(x86.RET)
}

// mayAccess is for a caller that has pushed some bytes.
func (a *assembler) mayAccess(t tables, write bool, pushed int64) {
	pushed += 3 * 8 // the return address and two registers
	const longestBesideCode = 16
	first, last, table := hostCX, hostDX, t.readable
	if write {
		table = t.writable
	}
	entry := func(granule register) x86.Arg { return indexed(inArena(table+pushed, 1), granule, 1) }
	a.emit(x86.PUSH, first.qword())
	a.emit(x86.PUSH, last.qword())
	a.emit(x86.MOV, first.qword(), address.qword())
	a.emit(x86.LEA, last.qword(), indexed(address.plus(0), scratch, 1))
	a.emit(x86.SHR, first.qword(), constant(mem.GranuleShift))
	a.emit(x86.SHR, last.qword(), constant(mem.GranuleShift))
	a.emit(x86.CMP, entry(first), constant(mem.Plain))
	notPlain := a.jump(x86.CondNE)
	a.emit(x86.CMP, entry(last), constant(mem.Plain))
	done := a.here()
	a.emit(x86.POP, last.qword())
	a.emit(x86.POP, first.qword())
	a.emit(x86.RET)
	if !write {
		a.aim(notPlain, done)
		return
	}

	// Within one granule that holds code, the code map tells byte by byte.
	a.land(notPlain)
	a.emit(x86.CMP, first.qword(), last.qword())
	a.jumpTo(x86.CondNE, done)
	a.emit(x86.CMP, entry(first), constant(mem.NearCode))
	a.jumpTo(x86.CondNE, done)
	a.emit(x86.CMP, scratch.dword(), constant(longestBesideCode-1))
	a.jumpTo(x86.CondA, done)
	a.emit(x86.MOV, first.dword(), indexed(inArena(t.codeIndex+pushed, 4), first, 4))
	a.emit(x86.ADD, first.dword(), address.dword())
	nextByte := a.here()
	a.emit(x86.CMP, indexed(inArena(t.codeMap+pushed, 1), first, 1), constant(0))
	a.jumpTo(x86.CondNE, done)
	a.emit(x86.INC, first.dword())
	a.emit(x86.DEC, scratch.dword())
	a.jumpTo(x86.CondNS, nextByte)
	a.emit(x86.XOR, scratch.dword(), scratch.dword())
	a.jumpTo(always, done)
}
