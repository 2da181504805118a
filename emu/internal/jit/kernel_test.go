package jit

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"

	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/mem"
)

// newKernel returns a machine that stands at the loop of a generated kernel.
func newKernel(t *testing.T, g *kernelGenerator, code []byte, tables map[uint64]uint64, processors int) *machine {
	t.Helper()
	memory, err := mem.New(ramSize)
	if err != nil {
		t.Fatal(err)
	}
	m := &machine{}
	m.CPU = cpu.New(memory, m, cpu.Modern)
	memory.MapDevice(deviceFrame, mem.GranuleSize, new(counter))
	memory.MapDevice(latchAt, mem.GranuleSize, new(latch))
	memory.Write(setupAt, code)
	for at, entry := range tables {
		memory.WriteInt(at, uint8(g.entrySize), entry)
	}
	const addToEBX, ret = "\x83\xC3", "\xC3"
	memory.Write(codeFrames, []byte(addToEBX+"\x01"+ret))
	memory.Write(codeFrames+mem.PageSize, []byte(addToEBX+"\x40"+addToEBX+"\x07"+ret))
	for m.Processors() < processors {
		m.Select(m.AddProcessor())
	}
	m.LoadSegment(cpu.CS, 0)
	m.IP = setupAt
	stop := m.Run(1000)
	if stop != cpu.StopHalt || m.Mode() != g.mode {
		t.Fatalf("the setup stopped with %v: %v", stop, m.Faults)
	}
	m.IP, m.Halted = codeAt, false
	return m
}

// visible returns what a guest can tell of an entry.
func visible(m *machine, t *cpu.TLB, slot uint16) cpu.TLBEntry {
	e := t.Entries[slot]
	e.Addend -= uint64(uintptr(m.Memory().Layout().Base))
	if e.Writable {
		e.Write = 0
	}
	if e.PageShift == 0 {
		e.Addend = 0
	}
	return e
}

// tlbDifference describes the first entry that is not the same on two machines.
func tlbDifference(a, b *machine) string {
	first := &(*[cpu.MaxProcessors]cpu.TLB)(a.Memory().Layout().Base)[a.Selected()]
	second := &(*[cpu.MaxProcessors]cpu.TLB)(b.Memory().Layout().Base)[b.Selected()]
	for _, list := range [...]*cpu.SlotList{&first.Filled[0], &first.Filled[1], &second.Filled[0], &second.Filled[1]} {
		for _, slot := range list.Slots[:list.Count] {
			if visible(a, first, slot) != visible(b, second, slot) {
				return fmt.Sprintf("slot %#x of the TLB has %#v and %#v", slot, first.Entries[slot], second.Entries[slot])
			}
		}
	}
	return ""
}

// runKernel compares both engines with an interpreter that hooks keep from all its short cuts.
func runKernel(t *testing.T, format pagingFormat, seed uint64) (steps, translated uint64) {
	g := &kernelGenerator{Rand: rand.New(rand.NewPCG(seed, 2)), pagingFormat: format}
	source, tables := g.source(4+g.IntN(50)), g.tables()
	code := assemble(t, source)
	var machines [3]*machine
	for i := range machines {
		machines[i] = newKernel(t, g, code, tables, 1+int(seed%4/3))
		defer machines[i].close()
	}
	reference, jit := machines[0], machines[2]
	reference.Access, reference.Instruction = func(cpu.DataAccess) {}, func(uint64) {}
	jit.translateBySeed(t, seed)
	for range 24 {
		slice, interrupt, before := 1+g.Uint64N(1200), g.IntN(3) == 0, reference.State
		nmi := g.IntN(6) == 0
		var stops [len(machines)]cpu.Stop
		for i, m := range machines {
			m.SetIRQ(interrupt)
			if nmi {
				m.RaiseNMI(m.Selected())
			}
			stops[i] = m.Run(slice)
			tlb := tlbDifference(reference, m)
			if stops[i] != stops[0] || m.State != reference.State || tlb != "" {
				t.Fatalf("machine %d: %d steps from %#x stopped with %v:\n%s%s\n%s", i, slice, before.IP, stops, differences(reference, m), tlb, source)
			}
		}
		if stops[0] != cpu.StopBudget {
			break
		}
	}
	for i, m := range machines {
		if !bytes.Equal(reference.Memory().View(0, identityEnd), m.Memory().View(0, identityEnd)) {
			t.Fatalf("the memory of machine %d differs\n%s", i, source)
		}
	}
	if jit.translator.Err != nil {
		t.Fatal(jit.translator.Err)
	}
	return jit.Steps, jit.translator.Steps
}

// Even a kernel that forgets to flush must run the same, so the TLBs are compared too.
func TestEnginesAgreeOnGeneratedKernels(t *testing.T) {
	for _, format := range pagingFormats {
		t.Run(format.name, func(t *testing.T) {
			t.Parallel()
			var steps, translated uint64
			for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
				t.Run(fmt.Sprint(seed), func(t *testing.T) {
					all, inHostCode := runKernel(t, format, seed)
					steps, translated = steps+all, translated+inHostCode
				})
			}
			t.Logf("%d of %d steps ran translated", translated, steps)
			if *seeds >= usualSeeds && (translated < steps/3 || steps < 5000**seeds) {
				t.Error("the kernels hardly tested the translator")
			}
		})
	}
}
