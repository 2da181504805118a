package emu_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"example.com/bootlab/asm"
	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu"
)

// clockReader reads each clock in turn. Its last loop is in 32-bit code, and long enough to be translated.
const clockReader = `org 0x7C00
        hlt
ticks:  mov ax, [0x46C]
        mov ah, 0
bios:   int 0x1A
        mov al, 0
        out 0x70, al
cmos:   in al, 0x71
        mov al, 0x0B
        out 0x70, al
        in al, 0x71
pit:    in al, 0x40
        mov dx, 0x608
acpi:   in eax, dx
        cli
        lgdt [gdt]
        mov eax, 0x11
        mov cr0, eax
        jmp 8:wide
        bits 32
wide:   push 16
        pop ds
hpet:   mov eax, [0xFED000F0]
apic:   mov eax, [0xFEE00390]
        mov ecx, 3000
tsc:    rdtsc
        loop tsc
        out 0xF4, al
gdt:    dw 23
        dd gdt
        dw 0
        dq 0x00CF9A000000FFFF, 0x00CF92000000FFFF
        times 510 - ($ - $$) db 0
        dw 0xAA55
`

func TestWatchClocks(t *testing.T) {
	built, err := asm.Assemble(source.New("clocks.asm", []byte(clockReader)), asm.Options{})
	if err != nil {
		t.Fatal(err)
	}
	at := func(label string, clock emu.Clock) string { return fmt.Sprint(built.Symbols[label], clock) }
	want := []string{
		at("ticks", emu.ClockTicks), at("bios", emu.ClockTicks), at("cmos", emu.ClockCMOS), at("pit", emu.ClockPIT),
		at("acpi", emu.ClockACPI), at("hpet", emu.ClockMMIO), at("apic", emu.ClockMMIO),
	}
	want = append(want, slices.Repeat([]string{at("tsc", emu.ClockTSC)}, 3000)...)
	run := func(engine emu.Engine, seen func(emu.ClockRead)) emu.Stop {
		pc, err := emu.NewPC(built.Code, emu.PCOptions{Engine: engine})
		if err != nil {
			t.Fatal(err)
		}
		defer pc.Close()
		if seen != nil {
			pc.WatchClocks(seen)
		}
		stop, err := pc.Run(t.Context(), emu.Until{})
		if err != nil {
			t.Fatal(err)
		}
		return stop
	}
	unwatched := run(emu.EngineAuto, nil)
	for _, engine := range []emu.Engine{emu.EngineInterpreter, emu.EngineJIT} {
		var got []string
		var values []uint64
		stop := run(engine, func(read emu.ClockRead) {
			got = append(got, fmt.Sprint(read.Addr, read.Clock))
			values = append(values, read.Value)
		})
		if !slices.Equal(got, want) {
			t.Fatalf("%d reads, first %v; want %d, first %v", len(got), got[:min(len(got), 9)], len(want), want[:9])
		}
		if stop != unwatched || values[0] != 1 || values[1] != 1 || int(uint8(values[len(values)-1])) != stop.Status {
			t.Errorf("%+v, unwatched %+v, values %v", stop, unwatched, values[:9])
		}
	}
}

func ExampleKeyPacer() {
	var pacer emu.KeyPacer
	moves, _ := emu.KeyMoves("ls<enter>")
	for _, now := range []time.Duration{time.Second, 2 * time.Second, 7 * time.Second} {
		pacer.Saw(emu.GuestActivity{Now: now, Polls: 100, ByBuffer: true})
		fmt.Println(now, pacer.Due(moves)) // a prompt that gives up after some seconds must not get the text
	}
	// Output:
	// 1s false
	// 2s false
	// 7s true
}
