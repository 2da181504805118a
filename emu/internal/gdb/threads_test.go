package gdb

import (
	"os"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"example.com/bootlab/asm"
	"example.com/bootlab/emu/internal/mem"
	"example.com/bootlab/emu/internal/pc"
)

func raceProgram(t *testing.T) *asm.Program {
	text, err := os.ReadFile("../../../images/examples/smp/race.asm")
	if err != nil {
		t.Fatal(err)
	}
	return assemble(t, string(text))
}

func newRace(t host, program *asm.Program, engine int, seed uint64) *rig {
	return newRigWith(t, engines[engine], program, "", Options{}, pc.Config{Processors: 2, Seed: seed})
}

func TestSteppingThreadsLeavesTheRunAsItIs(t *testing.T) {
	program, ctx := raceProgram(t), t.Context()
	rapid.Check(t, func(t *rapid.T) {
		seed := rapid.Uint64Range(0, 200).Draw(t, "seed")
		plain := newRace(t, program, 0, seed)
		plain.proceed(ctx)
		r := newRace(t, program, rapid.IntRange(0, 2).Draw(t, "engine"), seed)
		r.traps.breakpoints[uint64(program.Symbols["pay"])] = software
		r.traps.watches.list = []watchpoint{{uint64(program.Symbols["paid"]), 1, mem.Write}}
		for range 30 {
			r.setFocus(rapid.IntRange(0, 1).Draw(t, "thread"))
			r.locked = rapid.Bool().Draw(t, "locked")
			focus := r.focus
			var e event
			switch rapid.IntRange(0, 5).Draw(t, "move") {
			case 0:
				e = r.stepBack()
			case 1:
				e = r.proceedBack(ctx)
			case 2:
				e = r.proceed(ctx)
			default:
				e = r.step(ctx)
			}
			if r.focus != focus && (r.locked || !e.isTrap()) {
				t.Fatalf("thread %d was resumed, and %d stopped with %+v", focus, r.focus, e)
			}
			if e.ends() {
				r.seek(moment{})
			}
		}
		r.traps.clear()
		r.proceed(ctx)
		r.setFocus(0)
		if r.picture() != plain.picture() || r.output.String() != plain.output.String() {
			t.Fatalf("it printed %q:\n got %+v\nwant %+v", r.output.String(), r.picture(), plain.picture())
		}
	})
}

func TestThreadsMeetTheSameStopsInBothDirections(t *testing.T) {
	program := raceProgram(t)
	for seed := range uint64(20) {
		r := newRace(t, program, 1, seed)
		r.traps.breakpoints[uint64(program.Symbols["pay"])] = software
		r.traps.watches.list = []watchpoint{{uint64(program.Symbols["balance"]), 4, mem.Write}}
		var forwards, backwards [][2]int
		for e := r.proceed(t.Context()); !e.ends(); e = r.proceed(t.Context()) {
			forwards = append(forwards, [2]int{r.focus, int(e.kind)})
		}
		for e := r.proceedBack(t.Context()); e.kind != historyStart; e = r.proceedBack(t.Context()) {
			backwards = slices.Insert(backwards, 0, [2]int{r.focus, int(e.kind)})
		}
		if len(forwards) != 4 || !slices.Equal(forwards, backwards) {
			t.Errorf("seed %d: each thread pays once, but the stops were %v, and going back %v", seed, forwards, backwards)
		}
	}
}

func TestStepsBackUndoTheStepsOfAThread(t *testing.T) {
	program := raceProgram(t)
	for seed := range uint64(20) {
		r := newRace(t, program, 1, seed)
		r.traps.breakpoints[uint64(program.Symbols["second"])] = software
		r.proceed(t.Context())
		var path []place
		for range 7 {
			path = append(path, r.place())
			r.step(t.Context())
		}
		if r.focus != 1 || path[3].pc != uint64(program.Symbols["pay"]) {
			t.Fatalf("seed %d: thread %d went through %x", seed, r.focus, path)
		}
		for _, want := range slices.Backward(path) {
			r.stepBack()
			if r.focus != 1 || r.place() != want {
				t.Fatalf("seed %d: thread %d is at %x, and not %x", seed, r.focus, r.place(), want)
			}
		}
	}
}
