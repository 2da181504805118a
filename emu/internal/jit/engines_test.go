package jit

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

const usualSeeds = 45

var (
	seeds     = flag.Uint64("seeds", usualSeeds, "how many programs to generate for each kind of machine")
	firstSeed = flag.Uint64("first-seed", 0, "the seed of the first program")
)

// twins are two machines that get the same treatment, one of them with a translator.
type twins struct {
	generator
	t                       testing.TB
	interpreted, translated *machine
	starts                  []uint64
}

func newTwins(t testing.TB, s setting, seed uint64) *twins {
	w := &twins{t: t, interpreted: newMachine(t, s), translated: newMachine(t, s)}
	w.generator = generator{Rand: rand.New(rand.NewPCG(seed, 0)), mode: s.mode, code: codeAt, data: dataAt}
	data := make([]byte, 0x1800)
	for i := 0; i < len(data); i += 8 {
		copy(data[i:], toBytes(w.value()))
	}
	w.both(func(m *machine) { m.Poke(dataAt-0xC00, data) })
	return w
}

// translateBySeed translates a third of the programs eagerly, and the rest by their profiles.
func (m *machine) translateBySeed(t testing.TB, seed uint64) {
	m.translate(t, Options{Eager: seed%3 == 0, CacheSize: []int{0, 0, 0, 0, 16 << 10}[seed%5]})
	if seed%3 != 0 {
		m.SetTranslator(m.translator, 4)
	}
}

func toBytes(value uint64) (b []byte) {
	for i := range 8 {
		b = append(b, byte(value>>(8*i)))
	}
	return b
}

func (w *twins) both(do func(*machine)) {
	do(w.interpreted)
	do(w.translated)
}

func (w *twins) close() { w.both((*machine).close) }

// restart puts both machines at some instruction, with new values in the registers and on the stack.
func (w *twins) restart(state cpu.State) {
	state.Steps, state.IP = w.interpreted.Steps, codeAt+w.starts[w.IntN(len(w.starts))]
	for n := range state.Regs {
		state.Regs[n], state.XMM[n] = w.value(), [2]uint64{w.value(), w.value()}
	}
	for _, n := range pointers {
		// Besides data: the edge of a read-only page, the code itself, and the end of a 16-bit segment.
		near := []uint64{dataAt, dataAt, dataAt, dataAt, dataAt, dataAt + 0x1000, codeAt, 0x10000}[w.IntN(8)]
		state.Regs[n] = near + 16*(w.Uint64N(16)-8) + w.Uint64N(4)/3*w.Uint64N(16)
	}
	if w.mode != x86.Mode64 {
		for n := range state.Regs {
			state.Regs[n] = uint64(uint32(state.Regs[n]))
		}
	}
	state.MXCSR = []uint32{0x1F80, 0x1F80, 0x7F80, 0xBFC0, 0x1F00, 0}[w.IntN(6)]
	state.FPU = w.x87()
	returnTo := toBytes(codeAt + w.starts[w.IntN(len(w.starts))])
	w.both(func(m *machine) {
		m.Restore(state)
		m.Poke(state.Regs[cpu.SP], returnTo)
	})
}

// run runs code on both machines in slices of random length, and fails at the first difference.
func (w *twins) run(code []byte, starts []uint64, rounds int) {
	w.starts = starts
	initial := w.interpreted.State
	for round := range rounds {
		if round%16 == 0 {
			w.both(func(m *machine) { m.Poke(codeAt, code) })
		}
		w.restart(initial)
		for range 4 {
			before, steps, interrupt := w.interpreted.State, 1+w.Uint64N(500), w.IntN(3) == 0
			var stops []cpu.Stop
			w.both(func(m *machine) {
				m.SetIRQ(interrupt && !m.Protected())
				stops = append(stops, m.Run(steps))
			})
			if stops[0] != stops[1] || w.interpreted.State != w.translated.State {
				w.t.Fatalf("round %d, %d steps from %#x stopped with %v:\n%s%s", round, steps, before.IP, stops, differences(w.interpreted, w.translated), w.listing(code))
			}
			w.compareMemory(1<<16, code)
			if stops[0] != cpu.StopBudget {
				break
			}
		}
	}
	if !w.interpreted.Protected() {
		w.compareMemory(0x110000, code)
	}
	translator := w.translated.translator
	if translator != nil && translator.Err != nil {
		w.t.Fatal(translator.Err)
	}
}

func (w *twins) compareMemory(size uint64, code []byte) {
	if !bytes.Equal(w.interpreted.Memory().View(0, size), w.translated.Memory().View(0, size)) {
		w.t.Fatalf("memory differs\n%s", w.listing(code))
	}
}

func differences(interpreted, translated *machine) string {
	var text strings.Builder
	want, got := reflect.ValueOf(interpreted.State), reflect.ValueOf(translated.State)
	for i := range want.NumField() {
		name := want.Type().Field(i).Name
		a, b := fmt.Sprintf("%x", want.Field(i)), fmt.Sprintf("%x", got.Field(i))
		if a != b || name == "IP" {
			fmt.Fprintf(&text, "%s interpreted %s\n%s translated  %s\n", name, a, name, b)
		}
	}
	return text.String()
}

func (w *twins) listing(code []byte) string {
	var text strings.Builder
	for _, start := range w.starts {
		if in, err := x86.Decode(code[start:], w.mode); err == nil {
			fmt.Fprintf(&text, "%x %s\n", codeAt+start, in.Text(codeAt+start, w.mode))
		}
	}
	return text.String()
}

// The programs rewrite themselves, wrap around segments, fault in mid-block and are interrupted.
func TestEnginesAgreeOnGeneratedPrograms(t *testing.T) {
	for _, s := range settings {
		t.Run(s.name, func(t *testing.T) {
			t.Parallel()
			var steps, translated uint64
			flushes := 0
			for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
				t.Run(fmt.Sprint(seed), func(t *testing.T) {
					w := newTwins(t, s, seed)
					defer w.close()
					w.translated.translateBySeed(t, seed)
					code, starts := w.program(4 + w.IntN(70))
					w.run(code, starts, 48)
					stats := w.translated.translator.Stats
					steps, translated, flushes = steps+w.translated.Steps, translated+stats.Steps, flushes+stats.Flushes
				})
			}
			t.Logf("%d of %d steps ran translated; the cache filled %d times", translated, steps, flushes)
			if *seeds >= usualSeeds && (translated < steps/10 || flushes == 0) {
				t.Error("the programs hardly tested the translator")
			}
		})
	}
}

// A hook on each instruction keeps the interpreter to its general handlers. This test needs no translator.
func TestThreadedCodeAgreesWithTheGeneralHandlers(t *testing.T) {
	for _, s := range settings {
		for seed := *firstSeed; seed < *firstSeed+*seeds/4; seed++ {
			t.Run(fmt.Sprint(s.name, " ", seed), func(t *testing.T) {
				w := newTwins(t, s, seed)
				defer w.close()
				w.interpreted.Instruction = func(uint64) {}
				code, starts := w.program(4 + w.IntN(70))
				w.run(code, starts, 16)
			})
		}
	}
}

func FuzzEnginesAgreeOnRandomBytes(f *testing.F) {
	for seed := range uint64(len(settings)) {
		g := generator{Rand: rand.New(rand.NewPCG(seed, 1)), mode: settings[seed].mode, code: codeAt, data: dataAt}
		code, _ := g.program(30)
		f.Add(code, seed)
	}
	f.Fuzz(func(t *testing.T, code []byte, seed uint64) {
		w := newTwins(t, settings[seed%uint64(len(settings))], seed/uint64(len(settings)))
		defer w.close()
		w.translated.translateBySeed(t, seed/uint64(len(settings)))
		code = append(code[:min(len(code), 1000):min(len(code), 1000)], 0xEB, 0xF0)
		w.run(code, []uint64{0, 0, uint64(len(code) / 2)}, 8)
	})
}
