package qemu

import (
	"maps"
	"slices"
	"time"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu"
)

// denseReads is a time between two reads against which the jump at a breakpoint would count.
const denseReads = time.Millisecond

// sharedClocks has what is left of our values for each instruction that reads a clock. Each has a breakpoint.
type sharedClocks map[uint64]*clockSite

func (s sharedClocks) addresses() []uint64 { return slices.Sorted(maps.Keys(s)) }

// ShareClocks has the guest given the values that ours read, each at the same instruction and in the same order.
func (p *PC) ShareClocks(log *ClockLog, sharing Sharing) {
	p.shared = sharedClocks{}
	if log.skipsTickWaits() {
		p.stub.must(linearAddresses, poke(p.label("time.may_sleep"), []byte{1}), physicalAddresses)
	}
	sites, _ := log.split(sharing)
	for _, site := range sites {
		p.shared[site.addr] = new(*site)
	}
}

// shareClockRead follows a stop. It reports whether that was at such a read, before the slice's end. The read is then done.
func (p *PC) shareClockRead(end time.Duration) bool {
	if len(p.shared) == 0 || p.monitor.shutdown != "" || p.err != nil {
		return false
	}
	var s observation
	var b batch
	var rang bool
	p.addProcessors(&b, &s)
	p.glance(&b, &rang)
	b.run(p.stub)
	needsQuickBeat := p.stopsOften() && p.beat != quickBeat
	return !rang && p.now < end && !needsQuickBeat && p.readClock(&s)
}

// readClock carries out the instruction at which the guest stands, if that has a value of ours coming.
func (p *PC) readClock(s *observation) bool {
	const numberAX, numberCX, numberDX, carry = 0, 2, 3, 1
	r := &s.registers
	site := p.shared[r.PC]
	if site == nil || s.halted {
		return false
	}
	in, _ := x86.Decode(p.codeAround(r.PC)[codeReach:], s.mode) // what is no instruction reads no clock
	value := site.values[0]
	set := func(number int, old, value, mask uint64) string { return setRegister(number, 8, old&^mask|value&mask) }
	next := setRegister(numberIP, 8, r.IP+uint64(in.Len))
	switch {
	case site.clock == emu.ClockTicks:
		p.stub.must(pokeNumber(tickCount, 4, value))
		p.step()
	case site.clock == emu.ClockTSC && in.Op == x86.RDTSC:
		p.stub.must(set(numberAX, 0, value, 1<<32-1), set(numberDX, 0, value>>32, 1<<32-1), next)
	case site.clock == emu.ClockCMOS && in.Op == x86.INT:
		p.stub.must(
			set(numberCX, r.CX, value>>16, 0xFFFF), set(numberDX, r.DX, value, 0xFFFF), set(numberAX, r.AX, value>>24, 0xFFFF),
			setRegister(numberFlags, 4, r.Flags&^carry), next,
		)
	case site.clock != emu.ClockTSC && in.Op == x86.IN:
		masks := map[x86.Reg]uint64{x86.Byte.Reg(0): 0xFF, x86.Word.Reg(0): 0xFFFF, x86.Dword.Reg(0): 1<<64 - 1}
		p.stub.must(set(numberAX, r.AX, value, masks[in.Args[0].Reg]), next)
	default: // other code lies there for now
		p.step()
		return true
	}
	p.sharedOften = p.lastShared != 0 && p.now-p.lastShared < denseReads
	p.lastShared = p.now
	site.values = site.values[1:]
	if len(site.values) == 0 {
		delete(p.shared, site.addr)
		p.keepBreakpoints(slices.DeleteFunc(slices.Clone(p.breakpoints), func(addr uint64) bool { return addr == site.addr })...)
	}
	return true
}
