package gdb

import (
	"hash/crc32"
	"os"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"example.com/bootlab/asm"
	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/jit"
	"example.com/bootlab/emu/internal/mem"
	"example.com/bootlab/emu/internal/pc"
	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/disk"
)

// rig is a PC under a debugger, which gets its input a key at a time.
type rig struct {
	*debugger
	pc     *pc.Machine
	output strings.Builder
}

func assemble(t testing.TB, text string) *asm.Program {
	t.Helper()
	program, err := asm.Assemble(source.New("test.asm", []byte(text)), asm.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return program
}

func busyProgram(t testing.TB) *asm.Program {
	t.Helper()
	text, err := os.ReadFile("testdata/busy.asm")
	if err != nil {
		t.Fatal(err)
	}
	return assemble(t, string(text))
}

func sector(t testing.TB, code string) *asm.Program {
	t.Helper()
	return assemble(t, "org 0x7C00\n"+code+"\ntimes 510-($-$$) db 0\ndw 0xAA55\n")
}

// host is what a plain test and a property test have in common.
type host interface {
	Fatal(...any)
	Cleanup(func())
}

// engines are the interpreter, the translator, and the translator in its eager mode.
var engines = []*jit.Options{nil, {}, {Eager: true}}

func newRig(t host, program *asm.Program, input string, options Options) *rig {
	return newRigOn(t, engines[1], program, input, options)
}

func newRigOn(t host, engine *jit.Options, program *asm.Program, input string, options Options, devices ...bus.Device) *rig {
	return newRigWith(t, engine, program, input, options, pc.Config{Devices: devices})
}

func newRigWith(t host, engine *jit.Options, program *asm.Program, input string, options Options, config pc.Config) *rig {
	attached, err := disk.New(program.Code, disk.Options{})
	if err != nil {
		t.Fatal(err)
	}
	r := &rig{}
	drives, err := disk.Arrange([]disk.Attachment{{Disk: attached}}, nil)
	if err != nil {
		t.Fatal(err)
	}
	config.Memory = 2 << 20
	config.Drives = drives
	r.pc, err = pc.New(config, pc.Host{Output: func(_ pc.Channel, b byte) { r.output.WriteByte(b) }})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(r.pc.Close)
	if engine != nil {
		jit.Attach(r.pc.CPU, *engine)
	}
	r.debugger = newDebugger(&PC{Machine: r.pc, Input: func(line bus.Input) ([]byte, bool) {
		if line != bus.Keyboard || input == "" {
			return nil, false
		}
		key := input[:1]
		input = input[1:]
		return []byte(key), input != ""
	}}, options)
	return r
}

// picture is what the guest could know of a moment.
type picture struct {
	at          moment
	pc          uint64
	regs        [16]uint64
	flags       uint32
	memory      uint32
	diskChanges uint64
}

func (r *rig) picture() picture {
	sum := crc32.ChecksumIEEE(r.memory.View(0x7000, 0x2400)) ^ crc32.ChecksumIEEE(r.memory.View(0, 0x500))
	return picture{r.now(), r.cpu.PC(), r.cpu.Regs, r.cpu.Flags(), sum, r.pc.Drives.Changes()}
}

func TestStepsBackUndoSteps(t *testing.T) {
	program := busyProgram(t)
	r := newRig(t, program, "abcdef", Options{})
	var path []picture
	for e := (event{}); e.kind != exited; e = r.step(t.Context()) {
		if e.kind != reached {
			t.Fatalf("a step ended with %+v", e)
		}
		path = append(path, r.picture())
	}
	visited := func(label string) bool {
		return slices.ContainsFunc(path, func(p picture) bool { return p.pc == uint64(program.Symbols[label]) })
	}
	if ticks := r.memory.Read16(uint64(program.Symbols["ticks"])); ticks < 10 || visited("tick") || !visited("service") {
		t.Errorf("after %d ticks, steps led into the timer's handler (%v) and into INT 21h's (%v)", ticks, visited("tick"), visited("service"))
	}
	for i, want := range slices.Backward(path) {
		if want.pc >= uint64(program.Symbols["end_of_code"]) || i > 0 && want.pc == path[i-1].pc {
			t.Fatalf("step %d stopped at %#x", i, want.pc)
		}
		if r.stepBack(); r.picture() != want {
			t.Fatalf("step %d of %d back:\n got %+v\nwant %+v", i, len(path), r.picture(), want)
		}
	}
	if e := r.stepBack(); e.kind != historyStart {
		t.Errorf("before the first step came %+v", e)
	}
	if e := r.proceed(t.Context()); e.kind != exited || r.output.String() != "abcdef" {
		t.Errorf("the second time it ended with %+v, and had printed %q in all", e, r.output.String())
	}
}

func TestDebuggingLeavesTheRunAsItIs(t *testing.T) {
	program := busyProgram(t)
	plain := newRigOn(t, nil, program, "abcdef", Options{})
	want := plain.proceed(t.Context())
	places := []string{"round", "fill", "load", "patch", "tick", "service"}
	data := []uint64{uint64(program.Symbols["ticks"]), 0x8123, 0x9100, 0x7BFC, 0x46C}
	ctx := t.Context()
	rapid.Check(t, func(t *rapid.T) {
		r := newRigOn(t, rapid.SampledFrom(engines).Draw(t, "engine"), program, "abcdef", Options{})
		seen := map[moment]picture{}
		for range 30 {
			clear(r.traps.breakpoints)
			r.traps.breakpoints[uint64(program.Symbols[rapid.SampledFrom(places).Draw(t, "place")])] = software
			r.traps.watches.list = []watchpoint{{rapid.SampledFrom(data).Draw(t, "data"), 1, mem.Access(rapid.IntRange(1, 3).Draw(t, "access"))}}
			r.traps.vectors[0x13], r.traps.vectors[8] = rapid.Bool().Draw(t, "disk"), rapid.Bool().Draw(t, "timer")
			before, e := r.now(), event{}
			switch rapid.IntRange(0, 6).Draw(t, "move") {
			case 0:
				e = r.step(ctx)
			case 1:
				r.stepBack()
			case 2:
				if r.proceedBack(ctx); before != r.oldest() && !r.now().before(before) {
					t.Fatalf("running backwards led from %v to %v", before, r.now())
				}
			case 3:
				r.seek(moment{steps: rapid.Uint64Range(0, plain.cpu.Steps-1).Draw(t, "steps")})
				r.checkpoint()
			default:
				e = r.proceed(ctx)
			}
			if e.ends() {
				r.stepBack()
			}
			if first, again := seen[r.now()]; again && first != r.picture() {
				t.Fatalf("the same moment was\n%+v and then\n%+v", first, r.picture())
			}
			seen[r.now()] = r.picture()
		}
		r.traps.clear()
		if got := r.proceed(ctx); got != want || r.picture() != plain.picture() || r.pc.Now() != plain.pc.Now() || r.output.String() != "abcdef" {
			t.Fatalf("it ended with %+v and %q:\n got %+v\nwant %+v", got, r.output.String(), r.picture(), plain.picture())
		}
	})
}

func TestRunningBackwardsMeetsTheSameStops(t *testing.T) {
	program := busyProgram(t)
	for n, label := range []string{"fill", "load", "tick", "round", "patch", "service"} {
		r := newRigOn(t, engines[n%len(engines)], program, "abcdef", Options{})
		r.traps.breakpoints[uint64(program.Symbols[label])] = hardware
		r.traps.vectors[0x10] = true
		var stops []picture
		for !r.proceed(t.Context()).ends() {
			stops = append(stops, r.picture())
		}
		for i, want := range slices.Backward(stops) {
			if r.proceedBack(t.Context()); r.picture() != want {
				t.Fatalf("%s, stop %d of %d:\n got %+v\nwant %+v", label, i, len(stops), r.picture(), want)
			}
		}
		if e := r.proceedBack(t.Context()); e.kind != historyStart || len(stops) < 12 {
			t.Errorf("%s: before the first of %d stops came %+v", label, len(stops), e)
		}
	}
}

func TestAWriteByTheBIOSIsBlamedOnItsCaller(t *testing.T) {
	program := busyProgram(t)
	r, load := newRig(t, program, "abcdef", Options{}), uint64(program.Symbols["load"])
	r.traps.watches.list = []watchpoint{{0x9100, 1, mem.Write}}
	if e := r.proceed(t.Context()); e.kind != watched || e.hit.Addr != 0x9100 || r.cpu.PC() != load+2 || r.memory.Read8(0x9100) != 'a' {
		t.Errorf("forwards: %+v at %#x", e, r.cpu.PC())
	}
	if e := r.proceedBack(t.Context()); e.kind != watched || r.cpu.PC() != load || r.memory.Read8(0x9100) != 0 {
		t.Errorf("backwards: %+v at %#x", e, r.cpu.PC())
	}
}

func TestAChangeBecomesPartOfTheHistory(t *testing.T) {
	program := busyProgram(t)
	r := newRig(t, program, "abcdef", Options{})
	r.traps.breakpoints[uint64(program.Symbols["load"])] = software
	for range 4 {
		r.proceed(t.Context())
	}
	r.proceedBack(t.Context())
	r.proceedBack(t.Context())
	r.traps.clear()
	r.cpu.SetReg16(cpu.BP, 4)
	r.edited()
	r.poke(uint64(program.Symbols["ticks"]), []byte{0x55})
	r.proceed(t.Context())
	// The keys that the dropped future had read are typed again.
	end := r.picture()
	if got := r.output.String(); got != "abcd"+"cde" {
		t.Errorf("it printed %q", got)
	}
	r.proceedBack(t.Context())
	if r.proceed(t.Context()); r.picture() != end || r.output.String() != "abcdcde" {
		t.Errorf("the replay printed %q:\n got %+v\nwant %+v", r.output.String(), r.picture(), end)
	}
}

func TestHistoryStaysWithinItsBound(t *testing.T) {
	const bound = 1 << 20
	r := newRig(t, sector(t, `
		mov bx, 0x1000
	again:	mov es, bx
		mov cx, 0x8000
		rep stosw
		inc ax
		add bh, 0x10
		and bh, 0x7F
		jnz again
		mov bh, 0x10
		jmp again`), "", Options{})
	r.bound = bound
	for goal := (moment{}); goal.steps < 3_000_000; {
		goal.steps += 20_000
		if r.advance(t.Context(), goal); r.size() > bound+bound/8 {
			t.Fatalf("after %d steps the history takes %d bytes", goal.steps, r.size())
		}
	}
	end, sum := r.picture(), crc32.ChecksumIEEE(r.memory.View(0, 1<<20))
	if e := r.proceedBack(t.Context()); e.kind != historyStart || e.message == "" || r.cpu.Steps == 0 || r.cpu.Steps > 2_800_000 {
		t.Errorf("going back ended at step %d with %+v", r.cpu.Steps, e)
	}
	if r.seek(end.at); r.picture() != end || crc32.ChecksumIEEE(r.memory.View(0, 1<<20)) != sum {
		t.Error("the replay ended in another state")
	}
}

func TestLoopsThatLeadNowhereCanBeStepped(t *testing.T) {
	for _, loop := range []string{"jmp $", "sti\nagain: hlt\njmp again", "again: mov ah, 1\nint 0x16\njz again"} {
		r := newRig(t, sector(t, loop), "", Options{})
		for i := range 500 {
			if e := r.step(t.Context()); e.kind != reached || r.cpu.PC()>>4 != 0x7C0 {
				t.Fatalf("%q: step %d ended with %+v at %#x", loop, i, e, r.cpu.PC())
			}
		}
		end := r.picture()
		r.proceedBack(t.Context())
		if r.seek(end.at); r.picture() != end {
			t.Errorf("%q: the replay ended at %+v, not %+v", loop, r.picture(), end)
		}
	}
}

// BenchmarkBackToAWrite times reverse-continue to a write 100 million instructions
// back, with the watched byte far from the loop's variable or right beside it.
func BenchmarkBackToAWrite(b *testing.B) {
	for name, victim := range map[string]string{"apart": "0x9000", "beside": "counter+4"} {
		b.Run(name, func(b *testing.B) {
			program := sector(b, "victim equ "+victim+`
				mov byte [victim], 1
				mov ecx, 33333334
			again:	add [counter], ax
				dec ecx
				jnz again
			done:	hlt
			counter: dw 0`)
			r := newRig(b, program, "", Options{})
			for b.Loop() {
				b.StopTimer()
				r.traps.clear()
				r.traps.breakpoints[uint64(program.Symbols["done"])] = software
				r.proceed(b.Context())
				r.traps.watches.list = []watchpoint{{uint64(program.Symbols["victim"]), 1, mem.Write}}
				b.StartTimer()
				if e := r.proceedBack(b.Context()); e.kind != watched || r.cpu.Steps != 0 {
					b.Fatalf("it stopped at step %d with %+v", r.cpu.Steps, e)
				}
			}
		})
	}
}
