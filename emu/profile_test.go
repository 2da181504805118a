package emu_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/google/pprof/profile"

	"example.com/bootlab/asm"
	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu"
	"example.com/bootlab/images"
)

const nestedCalls = `org 0x7C00
start:  mov cx, %d
again:  call middle
        loop again
        %s
middle: call leaf
        nop
        ret
leaf:   push ax
        xor ax, ax
        pop bx
        ret
        times 510-($-$$) db 0
        dw 0xAA55`

func assembleNestedCalls(t testing.TB, rounds int, end string) *asm.Program {
	program, err := asm.Assemble(source.New("calls.asm", fmt.Appendf(nil, nestedCalls, rounds, end)), asm.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return program
}

// profileOf returns the file, and what pprof's own reader finds in it for each stack of functions.
func profileOf(t *testing.T, rounds int, engine emu.Engine) (file []byte, counts map[string]int64) {
	program := assembleNestedCalls(t, rounds, "out 0xF4, al")
	pc, err := emu.NewPC(program.Code, emu.PCOptions{Debug: program.Debug, Engine: engine})
	if err != nil {
		t.Fatal(err)
	}
	defer pc.Close()
	pc.StartProfile()
	if stop, err := pc.Run(t.Context(), emu.Until{}); err != nil || stop.Steps != uint64(9*rounds+2) {
		t.Fatal(stop, err)
	}
	file, err = pc.Profile()
	if err != nil {
		t.Fatal(err)
	}
	parsed, err := profile.ParseData(file)
	if err != nil {
		t.Fatal(err)
	}
	counts = map[string]int64{}
	for _, sample := range parsed.Sample {
		var names []string
		for _, location := range sample.Location {
			names = append(names, location.Line[0].Function.Name)
		}
		counts[strings.Join(names, " ")] += sample.Value[0]
		counts["all"] += sample.Value[0]
	}
	return file, counts
}

func TestAShortProfileIsExact(t *testing.T) {
	_, counts := profileOf(t, 100, emu.EngineAuto)
	if got, want := fmt.Sprint(counts), "map[again:201 all:902 leaf middle again:400 middle again:300 start:1]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestALongProfileIsSampledAlikeOnEachEngine(t *testing.T) {
	const rounds = 60_000
	interpreted, counts := profileOf(t, rounds, emu.EngineInterpreter)
	translated, _ := profileOf(t, rounds, emu.EngineJIT)
	if !bytes.Equal(interpreted, translated) {
		t.Error("the engines gave different profiles")
	}
	if leaf := counts["leaf middle again"]; counts["all"] != 9*rounds+2 || leaf < 3.8*rounds || leaf > 4.2*rounds {
		t.Errorf("four ninths of the instructions are the leaf's, but the profile has %v", counts)
	}
}

// FuzzSymbolFile has a crash reported with whatever a damaged file still tells.
func FuzzSymbolFile(f *testing.F) {
	program := assembleNestedCalls(f, 1, "call 0x1000:0")
	for _, bits := range []int{32, 64} {
		file, err := images.Symbols(program.Debug, bits)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(file)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		object, err := source.NewObject("fuzzed", bytes.NewReader(file))
		if err != nil {
			return
		}
		pc, err := emu.NewPC(program.Code, emu.PCOptions{Debug: &source.DebugInfo{Objects: []*source.Object{object}}, Memory: 1 << 20})
		if err != nil {
			t.Fatal(err)
		}
		defer pc.Close()
		pc.StartProfile()
		if stop, err := pc.Run(t.Context(), emu.Until{}); err != nil || !strings.Contains(stop.Report, "never loaded") {
			t.Error(stop, err)
		}
	})
}
