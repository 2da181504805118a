package qemu

import (
	"context"
	"fmt"
	"slices"
	"time"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu"
)

const (
	// serviceTime is the guest time that QEMU gets for a BIOS call or a repeated instruction.
	serviceTime = 5 * time.Second
	// stackResidue is how far below the stack pointer either BIOS may leave bytes of its own.
	stackResidue = 1024
	granule      = 256

	firstROM, romEnd = 0xC0000, 0x100000
)

// pcFollower steps qemu-system. No interrupt reaches its processor but the floppy drive's.
type pcFollower struct {
	stepper
	pc      *PC
	ours    *emu.PC
	loads   []emu.DiskCall  // of the move in progress
	residue map[uint64]bool // the granules of memory in which a BIOS may have left bytes of its own
	moves   int
}

// Lockstep steps both machines, and stops after the first instruction that leaves them different.
func (b *Boot) Lockstep(ctx context.Context) (*Comparison, error) {
	f := &pcFollower{residue: map[uint64]bool{}}
	boot := *b
	boot.Config = b.Clone()
	boot.Timeout = nil
	ctx, release := withTimeLimit(ctx, b.Limits().Timeout)
	defer release()
	progress := startProgress(b.Stderr)
	defer progress.stop()
	boot.Stderr = progress.above(b.Stderr)
	boot.hooks.OnDisk = func(call emu.DiskCall) { f.loads = append(f.loads, call) }
	var err error
	if f.ours, err = boot.newOurs(new(channels)); err != nil {
		return nil, err
	}
	defer f.ours.Close()
	if f.pc, err = NewPC(ctx, boot.WithoutInput(), emu.PCOptions{}); err != nil {
		return nil, err
	}
	defer f.pc.Close()
	f.start()
	c, err := stepBoth(ctx, f.ours, f, progress, func() string {
		if b.For != 0 && f.ours.Elapsed() >= b.For {
			return "as far as --for"
		}
		return ""
	})
	if err != nil {
		return nil, err
	}
	c.Compared = append(c.Compared, "screen")
	c.Pictures[0], c.Pictures[1] = f.ours.Screenshot(), f.pc.Screenshot()
	return c, f.Err()
}

func (f *pcFollower) Err() error { return f.pc.Err() }

// start clears what QEMU's BIOS has left in free memory. The guest will take our interrupt vectors
// for its own, and all that it can call lead to the same places in both ROMs, but for that of INT 10h.
func (f *pcFollower) start() {
	const firstFree, videoVector, jumpFar = 0x500, 4 * 0x10, 0xEA
	f.stub = f.pc.stub
	vector := make([]byte, 4)
	f.ours.ReadMemory(videoVector, vector)
	entry := biosSegment<<4 + uint64(vector[0]) + uint64(vector[1])<<8
	f.must(linearAddresses, poke(entry, append([]byte{jumpFar}, f.pc.vectors[videoVector:][:4]...)))
	low := make([]byte, conventionalEnd-firstFree) // all zero, but for a boot sector or what a kernel is told
	f.ours.ReadMemory(firstFree, low)
	f.must(pokeAll(firstFree, low)...)
	f.inspect(nil)
}

func (f *pcFollower) follow(m *move) []Difference {
	const eventsKept = 256
	f.moves++
	if f.moves%eventsKept == 0 {
		f.pc.monitor.execute(command{Execute: "query-status"}) // which reads the events of all those steps
	}
	loads := f.loads
	f.loads = nil
	if m.BIOS || m.Interrupt {
		f.noteResidue(&m.after)
	}
	const setFlagLater = 0x8300
	r := &m.before
	if m.Vector == 0x15 && uint16(r.AX) == setFlagLater {
		f.residue[(uint64(r.ES)<<4+r.BX&0xFFFF)/granule] = true
	}
	switch {
	case m.BIOS && m.comparable():
		return f.serve(m, loads)
	case m.BIOS && m.after.PC == bootAddress && m.after.SP != m.before.SP:
		f.reload()
	case len(m.Code) == 0, m.BIOS, m.in.Op == x86.HLT:
	case m.repeats():
		return f.repeat(m)
	default:
		return f.step(m)
	}
	f.take(m)
	return nil
}

func (f *pcFollower) survives(m *move) bool {
	if !m.Interrupt {
		return false // it was not the instruction that failed
	}
	stop := f.ask("s")[0]
	f.inspect(nil)
	r := &f.registers
	pc := uint64(r.CS)<<4 + r.IP
	return trapped(stop) && (!realMode(r) || pc < firstROM || pc >= romEnd)
}

// comparable tells a BIOS call that QEMU makes too. The others are for input and time, or lead to the guest's hooks.
func (m *move) comparable() bool {
	function := m.before.AX >> 8 & 0xFF
	switch m.Vector {
	case 0x10, 0x11, 0x12, 0x13, 0x17:
		return !m.Interrupt
	case 0x15:
		return !m.Interrupt && function != 0x4F && function != 0x83 && function != 0x86
	}
	return false
}

// take gives QEMU the results of a move.
func (f *pcFollower) take(m *move) {
	var requests []string
	for _, s := range m.written() {
		if s.addr < firstROM || s.addr >= romEnd { // the stub would write ROM too
			requests = append(requests, poke(s.addr, s.data))
		}
	}
	_, mode := f.ours.Instruction()
	f.adopt(&m.after, mode)
	f.ask(requests...)
}

// reload follows a new boot.
func (f *pcFollower) reload() {
	sector := make([]byte, 512)
	f.ours.ReadMemory(bootAddress, sector)
	f.must(poke(bootAddress, sector))
}

func (f *pcFollower) noteResidue(r *emu.Registers) {
	top := r.SP
	if realMode(r) {
		top = uint64(r.SS)<<4 + (r.SP-1)&0xFFFF
	}
	for addr := top - min(top, stackResidue); addr <= top; addr += granule {
		f.residue[addr/granule] = true
	}
}

// private reports whether memory is the BIOS's own, or changes with time and input.
func (f *pcFollower) private(addr uint64) bool {
	const videoData, videoDataEnd, firstFree, videoMemory = 0x449, 0x467, 0x500, 0xA0000
	return addr < firstFree && (addr < videoData || addr >= videoDataEnd) || addr >= conventionalEnd && addr < videoMemory ||
		addr >= firstROM && addr < romEnd || f.residue[addr/granule]
}

// step is the common case: one instruction, whose code and operands are checked before it runs.
func (f *pcFollower) step(m *move) []Difference {
	inputs := []span{{m.Addr, m.Code}}
	for _, a := range m.Accesses {
		if a.Before != nil && !a.Write {
			inputs = append(inputs, span{a.Addr, a.Before})
		}
	}
	inputs = inputs[:1+min(len(inputs)-1, maxBatch-2)]
	replies := f.ask(append(peeks(inputs), "s")...)
	wrong := memoryDifferences(inputs[:1], replies)
	if wrong != nil && m.in.Len > 0 {
		wrong[0].What = "code"
		return wrong
	}
	outside := fromOutside(m.in.Op)
	for i, input := range inputs {
		outside = outside || i > 0 && f.private(input.addr) && memoryDifferences(inputs[i:i+1], replies[i:]) != nil
	}
	differences := f.conclude(m, outside)
	if differences == nil {
		return nil
	}
	for _, d := range memoryDifferences(inputs[1:], replies[1:]) { // a service may have left them so
		d.Where += ", before it was read"
		differences = append(differences, d)
	}
	return differences
}

func (f *pcFollower) conclude(m *move, outside bool) []Difference {
	var written []span
	if !m.Interrupt { // an exception's frame is compared as the handler reads it
		written = m.written()
	}
	memory := f.inspect(written)
	if outside {
		f.take(m)
		return nil
	}
	return append(f.judge(m, m.after), memory...)
}

func (f *pcFollower) repeat(m *move) []Difference {
	f.limitRounds(m)
	wrong := f.runTo(m.Addr + uint64(len(m.Code)))
	if wrong != nil {
		return wrong
	}
	if m.unfinished() || fromOutside(m.in.Op) {
		return f.conclude(m, true)
	}
	differences := f.conclude(m, false)
	if differences != nil && slices.ContainsFunc(m.Accesses, func(a emu.Access) bool { return !a.Write && f.private(a.Addr) }) {
		f.take(m)
		return nil
	}
	return differences
}

// runTo lets QEMU run to a linear address.
func (f *pcFollower) runTo(addr uint64) []Difference {
	const onlyFloppy, floppyVector = 0xBF, 4 * 0x0E
	p := f.pc
	f.must(setBreakpoint(addr), physicalAddresses, out8(picMask, onlyFloppy), poke(floppyVector, p.vectors[floppyVector:][:4]))
	p.observe()
	for end := p.now + serviceTime; p.err == nil && p.monitor.shutdown == "" && p.now < end; {
		p.configure(alarm.start(maxSlice))
		p.monitor.resume(replyTimeout)
		p.observe()
		if p.seen.registers.PC == addr {
			break
		}
	}
	p.configure(alarm.stop())
	f.must(clearBreakpoint(addr), linearAddresses)
	at := p.seen.registers.PC
	if at != addr {
		return []Difference{{What: "register", Where: "ip", Ours: fmt.Sprintf("goes on at %05X", addr), QEMU: fmt.Sprintf("does not get there, and is at %05X", at)}}
	}
	return nil
}

// serve has QEMU's BIOS answer the same call.
func (f *pcFollower) serve(m *move, loads []emu.DiskCall) []Difference {
	wrong := f.runTo(m.after.PC)
	if wrong != nil {
		return wrong
	}
	var loaded []span
	for _, call := range loads {
		for i := 0; i < call.Count*call.SectorSize/512 && call.Status == 0 && !call.Write && realMode(&m.after); i++ {
			s := span{call.Buffer + 512*uint64(i), make([]byte, 512)}
			f.ours.ReadMemory(s.addr, s.data)
			if !f.private(s.addr) && !f.private(s.addr+511) {
				loaded = append(loaded, s)
			}
		}
	}
	differences := f.inspect(loaded)
	r := &f.registers
	if min(r.ES, m.after.ES) >= firstROM>>4 { // a pointer into the ROM
		pointers := *r
		pointers.ES = m.after.ES
		pointers.BX = m.after.BX
		pointers.BP = m.after.BP
		pointers.DI = m.after.DI
		f.adopt(&pointers, m.Mode)
	}
	differences = append(f.judge(m, m.after), differences...)
	if m.Vector == 0x10 {
		f.must(physicalAddresses)
		differences = append(differences, screenDifferences(f.ours.Screen(), f.pc.Screen())...)
		f.must(linearAddresses)
	}
	return differences
}
