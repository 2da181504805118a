package main

import (
	"fmt"
	"maps"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/jit"
	"example.com/bootlab/emu/internal/mem"
)

// test is one instruction with the state before it, and what differs after it.
type test struct {
	Name           string
	Bytes          []int
	Initial, Final struct {
		Regs map[string]uint16
		RAM  [][2]uint32
	}
}

var (
	generalNames = [...]string{"ax", "cx", "dx", "bx", "sp", "bp", "si", "di"}
	segmentNames = [...]string{"es", "cs", "ss", "ds"}
)

// emptyBus has no devices, so every port reads as ones.
type emptyBus struct{}

func (emptyBus) In(uint16, int) uint32   { return 0xFFFFFFFF }
func (emptyBus) Out(uint16, int, uint32) {}
func (emptyBus) Acknowledge() uint8      { return 0 }

// rig is a processor with one engine and nothing but memory around it.
type rig struct {
	engine string
	memory *mem.Memory
	cpu    *cpu.CPU
	reset  cpu.State
	// translator is nil for the interpreter.
	translator *jit.Translator
}

// newRigs returns a rig for each engine that this host has.
func newRigs(model cpu.Model) ([]*rig, error) {
	var rigs []*rig
	for _, engine := range []string{"interp", "jit"} {
		if engine == "jit" && !jit.Supported {
			break
		}
		m, err := mem.New(2 << 20)
		if err != nil {
			return rigs, err
		}
		r := &rig{engine: engine, memory: m, cpu: cpu.New(m, emptyBus{}, model)}
		r.reset = r.cpu.State
		if engine == "jit" {
			r.translator = jit.Attach(r.cpu, jit.Options{Eager: true})
		}
		rigs = append(rigs, r)
	}
	return rigs, nil
}

func (r *rig) close() {
	r.cpu.Close()
	r.memory.Close()
}

// run returns how the outcome of a test differs from the chip's.
func (r *rig) run(t *test, flagsMask uint16) []string {
	c, want := r.cpu, maps.Clone(t.Initial.Regs)
	maps.Copy(want, t.Final.Regs)
	mark := r.memory.Mark()
	defer r.memory.Forget(mark + 1)
	defer r.memory.Rewind(mark)
	r.load(t)

	// Breakpoints leave the instruction alone in its block, so that one step is enough to run it translated.
	start := c.PC()
	for _, pc := range []uint64{start + uint64(len(t.Bytes)), uint64(want["cs"])<<4 + uint64(want["ip"])} {
		if pc != start {
			c.SetBreakpoint(pc)
			defer c.ClearBreakpoint(pc)
		}
	}
	divideError := false
	c.Interrupt = func(vector uint8, kind cpu.InterruptKind) bool {
		divideError = vector == cpu.VectorDE && kind == cpu.Exception
		return false
	}
	repeats := isRepeated(t, c.Mode())
	for c.Run(1) == cpu.StopBudget && repeats && c.PC() == start {
		continue
	}
	if r.translator != nil && r.translator.Err != nil {
		return []string{r.translator.Err.Error()}
	}
	return r.differences(t, want, flagsMask, divideError)
}

func isRepeated(t *test, mode x86.Mode) bool {
	code := make([]byte, len(t.Bytes))
	for i, b := range t.Bytes {
		code[i] = byte(b)
	}
	in, err := x86.Decode(code, mode)
	return err == nil && in.Rep != x86.NoRep && in.Op >= x86.MOVS && in.Op <= x86.OUTS
}

func (r *rig) load(t *test) {
	c, regs := r.cpu, t.Initial.Regs
	c.Restore(r.reset)
	for i, name := range generalNames {
		c.SetReg16(i, regs[name])
	}
	for i, name := range segmentNames {
		c.LoadSegment(i, regs[name])
	}
	c.IP = uint64(regs["ip"])
	c.SetFlags(uint32(regs["flags"]))
	for _, cell := range t.Initial.RAM {
		r.memory.Write8(uint64(cell[0]), uint8(cell[1]))
	}
}

func (r *rig) differences(t *test, want map[string]uint16, flagsMask uint16, pushedFlags bool) []string {
	c := r.cpu
	var found []string
	check := func(name string, got, want, mask uint16) {
		if (got^want)&mask != 0 {
			found = append(found, fmt.Sprintf("%s is %04X, not %04X", name, got&mask, want&mask))
		}
	}
	for i, name := range generalNames {
		check(name, c.Reg16(i), want[name], 0xFFFF)
	}
	for i, name := range segmentNames {
		check(name, c.Segs[i].Selector, want[name], 0xFFFF)
	}
	check("ip", uint16(c.IP), want["ip"], 0xFFFF)
	check("flags", uint16(c.Flags()), want["flags"], flagsMask)

	masks, cells := map[uint32]uint16{}, map[uint32]uint16{}
	for i := uint16(0); pushedFlags && i < 2; i++ {
		addr, _ := r.memory.Resolve(c.Segs[cpu.SS].Base + uint64(c.Reg16(cpu.SP)+4+i))
		masks[uint32(addr)] = ^flagsMask >> (8 * i)
	}
	for _, cell := range append(t.Initial.RAM[:len(t.Initial.RAM):len(t.Initial.RAM)], t.Final.RAM...) {
		cells[cell[0]] = uint16(cell[1])
	}
	for addr, value := range cells {
		got := uint16(r.memory.Read8(uint64(addr)))
		if got != value {
			check(fmt.Sprintf("byte %05X", addr), got, value, 0xFF&^masks[addr])
		}
	}
	return found
}
