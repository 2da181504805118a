package check

import (
	"example.com/bootlab/asm/source"
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu"
)

// processor finds the oldest one that has every instruction of a run.
type processor struct {
	oldest x86.CPU
	needs  Place // the first instruction that no older one has
	// protected tells that the guest loaded a descriptor table, with which it may reach all of memory.
	protected bool
	decoded   [1 << 12]decoded // by address
}

type decoded struct {
	code [15]byte
	mode x86.Mode
}

// observe is called before each instruction.
func (p *processor) observe(pc *emu.PC, addr uint64, debug *source.DebugInfo) {
	var next decoded
	next.code, next.mode = pc.Instruction()
	known := &p.decoded[addr%uint64(len(p.decoded))]
	if *known == next {
		return
	}
	*known = next
	cpu, err := x86.OldestCPU(known.code[:], known.mode)
	p.oldest = max(p.oldest, x86.CPU8086)
	if err != nil || cpu == x86.CPU8086 {
		return
	}
	in, _ := x86.Decode(known.code[:], known.mode)
	if in.Op == x86.LGDT {
		p.protected = true
	}
	if cpu > p.oldest {
		p.oldest, p.needs = cpu, placeOf(addr, pc.Registers().IP, known.code[:], known.mode, debug)
	}
}
