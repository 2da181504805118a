package emu_test

import (
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"example.com/bootlab/emu"
)

// bootMouseGuest boots testdata/mouse.asm, which prints the bytes that it gets.
func bootMouseGuest(t *testing.T, how string, options emu.PCOptions) *guest {
	t.Helper()
	text, err := os.ReadFile("testdata/mouse.asm")
	if err != nil {
		t.Fatal(err)
	}
	code, _, _ := strings.Cut(strings.Replace(string(text), "org     0x7C00", "", 1), "times   510")
	return bootGuest(t, "%define HOW "+how+"\n"+code, options)
}

func (g *guest) press(script string) {
	g.t.Helper()
	if err := g.Press(script); err != nil {
		g.t.Fatal(err)
	}
}

func TestMouse(t *testing.T) {
	const script = "<mouse130,5><+click><mouse-1,-2><-click><wheel-1>"
	for _, test := range []struct{ how, script, want string }{
		{"poll", script, "28 7F FB 00 08 03 00 00 09 00 00 00 19 FF 02 00 08 00 00 00 08 00 00 FF "},
		{"irq", "<wheel-1><rclick>", "08 00 00 0F 0A 00 00 00 08 00 00 00 "},
		{"bios", "a<mouse1,1>b<mclick>c", "61 28 01 FF 62 0C 00 00 08 00 00 63 "},
		{"spin", "<wait5s><ctrl-click><mouse2,0>", "09 00 00 08 00 00 08 02 00 "},
	} {
		t.Run(test.how, func(t *testing.T) {
			steps := map[uint64]bool{}
			for _, engine := range []emu.Engine{emu.EngineInterpreter, emu.EngineJIT} {
				g := bootMouseGuest(t, test.how, emu.PCOptions{Engine: engine})
				g.expect(emu.Waiting, "")
				g.press(test.script)
				steps[g.expect(emu.Waiting, test.want).Steps] = true
				if !g.MouseOn() || g.PendingInput() != 0 || g.log.Len() != 0 {
					t.Errorf("on: %v, %d events left, log %q", g.MouseOn(), g.PendingInput(), &g.log)
				}
			}
			if len(steps) != 1 {
				t.Errorf("the engines count different steps: %v", steps)
			}
		})
	}
}

func TestMouseInRemoteMode(t *testing.T) {
	g := bootMouseGuest(t, "remote", emu.PCOptions{})
	g.press("<mouse1,0><mouse0,2>")
	g.run(emu.Until{Time: 700 * time.Millisecond})
	if got := g.output.String(); got != "08 01 00 28 00 FE " {
		t.Errorf("the guest read %q", got)
	}
}

func TestMouseThatIsOffHoldsUpNoKey(t *testing.T) {
	for _, live := range []bool{false, true} {
		g := bootMouseGuest(t, "off", emu.PCOptions{})
		g.press("<mouse1,1><click>a")
		g.run(emu.Until{Live: live})
		warned := strings.Contains(g.log.String(), "does not listen to the mouse")
		if g.output.String() != "61 " || warned == live || g.MouseOn() {
			t.Errorf("live %v: output %q, log %q", live, &g.output, &g.log)
		}
	}
}

func TestKeyMovesSpellThemselves(t *testing.T) {
	moves, err := emu.KeyMoves("A-<up><pause><wait1.5ms><mouse-200,3><wheel2><shift-rclick>")
	if err != nil {
		t.Fatal(err)
	}
	script := ""
	for _, move := range moves {
		script += move.Script()
	}
	again, err := emu.KeyMoves(script)
	if err != nil || !reflect.DeepEqual(again, moves) {
		t.Errorf("%s gives %v, %v; want %v", script, again, err, moves)
	}
}

func TestSpeaker(t *testing.T) {
	var got []emu.Speaker
	const beep = "mov al, 0xB6 | out 0x43, al | mov ax, 2712 | out 0x42, al | mov al, ah | out 0x42, al | mov al, 3 | out 0x61, al | out 0x61, al | " +
		"mov ah, 0x86 | mov cx, 1 | mov dx, 0x86A0 | int 0x15 | mov al, 0 | out 0x61, al | cli | hlt"
	bootGuest(t, beep, emu.PCOptions{OnSpeaker: func(s emu.Speaker) {
		s.Time = s.Time.Round(time.Millisecond)
		got = append(got, s)
	}}).expect(emu.Resting, "")
	want := []emu.Speaker{{Hertz: 1193182.0 / 2712, Gate: true, Data: true}, {Time: 100 * time.Millisecond}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("the speaker did %+v; want %+v", got, want)
	}
}

// A guest that waits through many ticks may be found at rest inside the tick's handler, which holds back the mouse's line.
func TestMouseReachesAGuestAtRestAtAnyMoment(t *testing.T) {
	g := bootMouseGuest(t, "bios", emu.PCOptions{})
	const moves = 400
	for n := range moves {
		g.run(emu.Until{Time: g.Elapsed() + time.Duration(20+n*n%997)*time.Millisecond, Live: true})
		g.press("<mouse1,0>")
	}
	g.run(emu.Until{Live: true})
	got := strings.Count(g.output.String(), "08 01 00 ")
	if got != moves {
		t.Errorf("the guest got %d of %d moves", got, moves)
	}
}
