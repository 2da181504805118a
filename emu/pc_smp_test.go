package emu_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"example.com/bootlab/emu"
)

// smpMacros start the other processors at the label `others`, in real mode. Each has its number in BX, and a stack.
const smpMacros = `
%define apic(register) dword [dword 0xFEE00000 + register]
%macro start_others 0
	mov byte [0x8000], 0xEA
	mov dword [0x8001], %%entry
	mov apic(0x300), 0xC4500
	mov apic(0x300), 0xC4608
	jmp %%done
%%entry:
	mov eax, 1
	cpuid
	shr ebx, 24
	imul sp, bx, 0x100
	add sp, 0x9000
	mov apic(0xF0), 0x1FF
	jmp others
%%done:
%endmacro
%macro timer 2 ; its handler, and its period in milliseconds
	mov dword [0x40 * 4], %1
	mov apic(0x3E0), 0x0B
	mov apic(0x320), 0x20040
	mov apic(0x380), %2 * 1000000
%endmacro
%macro apic_eoi 0
	mov apic(0xB0), 0
	iret
%endmacro
%macro acquire 1
%%spin:
	lock bts word [%1], 0
	jc %%spin
%endmacro
`

func bootSMP(t *testing.T, program string, options emu.PCOptions) *guest {
	t.Helper()
	return bootGuest(t, smpMacros+program, options)
}

var smpGuests = []struct {
	name, program string
	processors    int
	reason        emu.Reason
	output        string
}{{
	"each starts in turn",
	"start_others | l: cmp byte [n], 8 | jne l | cli | hlt\n" +
		"others: cmp [n], bl | jne others | lea ax, [bx + '0'] | out 0xE9, al | inc byte [n] | hlt | n: db 1",
	8, emu.Resting, "1234567",
}, {
	"a lock keeps a sum",
	"start_others | call add | l: pause | cmp word [n], 4000 | jne l | say 'k' | cli | hlt | others: call add | hlt\n" +
		"add: mov cx, 1000 | a: acquire mutex | mov ax, [n] | inc ax | mov [n], ax | mov word [mutex], 0 | loop a | ret | n: dw 0 | mutex: dw 0",
	4, emu.Resting, "k",
}, {
	"an interrupt wakes another",
	"mov dword [0x50 * 4], ring | start_others | l: cmp byte [ready], 0 | je l | mov apic(0x310), 1 << 24 | mov apic(0x300), 0x50 | cli | hlt\n" +
		"others: inc byte [ready] | sti | hlt | say 'b' | cli | hlt | ring: say 'a' | apic_eoi | ready: db 0",
	2, emu.Resting, "ab",
}, {
	"an NMI wakes one with interrupts off",
	"mov dword [2 * 4], nmi | start_others | l: cmp byte [ready], 0 | je l | mov apic(0x300), 0xC0400 | cli | hlt\n" +
		"others: inc byte [ready] | w: hlt | jmp w | nmi: say 'n' | iret | ready: db 0",
	2, emu.Resting, "n",
}, {
	"an NMI does not wake one that was never started",
	"mov apic(0x300), 0xC0400 | mov ecx, 300000 | a32 loop $ | say 'k' | cli | hlt",
	2, emu.Resting, "k",
}, {
	"code is changed under another",
	"start_others | mov ecx, 300000 | a32 loop $ | mov word [others], 0x9090 | jmp $ | others: jmp $ | say 'c' | hlt",
	2, emu.Resting, "c",
}, {
	"a second INIT starts one again",
	"l: start_others | w: cmp byte [ran], 0 | je w | mov byte [ran], 0 | inc si | cmp si, 3 | jb l | cli | hlt\n" +
		"others: say 's' | inc byte [ran] | jmp $ | ran: db 0",
	2, emu.Resting, "sss",
}, {
	"a lock that is mostly held is still passed on",
	"cli | start_others | l: acquire mutex | mov cx, 10 | loop $ | mov word [mutex], 0 | jmp l\n" +
		"others: acquire mutex | say 'm' | mov word [mutex], 0 | hlt | mutex: dw 0",
	2, emu.Resting, "m",
}, {
	"and also to one that counts as it waits",
	"cli | start_others | l: acquire mutex | mov cx, 10 | loop $ | mov word [mutex], 0 | jmp l\n" +
		"others: inc esi | pause | lock bts word [mutex], 0 | jc others | say 'm' | mov word [mutex], 0 | hlt | mutex: dw 0",
	2, emu.Resting, "m",
}, {
	"the second waits in the BIOS",
	"start_others | cli | hlt | others: mov ah, 0x86 | xor cx, cx | mov dx, 5000 | int 0x15 | say 'w' | cli | hlt",
	2, emu.Resting, "w",
}, {
	"the first waits for a key while another spins",
	"start_others | " + echoKeys + " | others: jmp $",
	2, emu.Waiting, "hi",
}, {
	"the first polls for a key while another spins",
	"start_others | " + pollKey + " | jmp l | others: pause | jmp others",
	3, emu.Waiting, "hi",
}}

func TestSeveralProcessors(t *testing.T) {
	for _, test := range smpGuests {
		t.Run(test.name, func(t *testing.T) {
			for seed := range uint64(4) {
				var steps []uint64
				for _, engine := range []emu.Engine{emu.EngineInterpreter, emu.EngineJIT} {
					options := emu.PCOptions{Processors: test.processors, Seed: seed, Engine: engine}
					if test.reason == emu.Waiting {
						options.Keyboard = strings.NewReader(test.output)
					}
					steps = append(steps, bootSMP(t, test.program, options).expect(test.reason, test.output).Steps)
				}
				if steps[0] != steps[1] {
					t.Errorf("with seed %d the engines take %d steps", seed, steps)
				}
			}
		})
	}
}

func TestOneThatPollsIsNotAtRestWhileAnotherWorks(t *testing.T) {
	const program = "start_others | cli | l: inc esi | in al, 0x64 | jmp l | others: mov ecx, 4500000 | a32 loop $ | mov al, 0 | out 0xF4, al"
	bootSMP(t, program, emu.PCOptions{Processors: 2}).expect(emu.Exited, "")
}

func TestAProcessorAnswersItsStartUpIn200Microseconds(t *testing.T) {
	const program = "cli | start_others | mov cx, 20000 | loop $ | mov al, [n] | out 0xE9, al | hlt | others: lock inc byte [n] | hlt | n: db '1'"
	bootSMP(t, program, emu.PCOptions{Processors: 4}).expect(emu.Resting, "4")
}

func TestPausesLeaveTheOrderAsItIs(t *testing.T) {
	for _, test := range smpGuests[:8] {
		for seed := range uint64(3) {
			options := emu.PCOptions{Processors: test.processors, Seed: seed}
			want := bootSMP(t, test.program, options).expect(test.reason, test.output)
			g := bootSMP(t, test.program, options)
			var got emu.Stop
			for got.Reason == emu.Paused {
				got = g.run(emu.Until{Steps: got.Steps + 1 + got.Steps/50})
			}
			if got.Steps != want.Steps || g.output.String() != test.output {
				t.Errorf("%s, seed %d: %d steps in pieces and %d in one", test.name, seed, got.Steps, want.Steps)
			}
		}
	}
}

func TestTimeJumpsOnceAllProcessorsWait(t *testing.T) {
	const tick = " | tick: inc word [n] | apic_eoi | n: dw 0"
	const done = "say 'd' | mov al, 0 | out 0xF4, al"
	const wait = "l: cmp word [n], 500 | jb l | " + done
	for _, program := range []string{
		"start_others | " + wait + " | others: cmp bl, 1 | jne $ | timer tick, 10 | sti | w: hlt | jmp w" + tick,
		"start_others | timer tick, 10 | " + wait + " | others: mov cx, 300 | loop $ | jmp others" + tick,
		"start_others | timer tick, 10 | l: mov [last], bl | cmp word [n], 500 | jb l | " + done + " | others: mov [last], bl | jmp others | last: db 0" + tick,
		"start_others | mov ah, 0x86 | mov cx, 0x4C | mov dx, 0x4B40 | int 0x15 | mov word [n], 500 | " + wait + " | others: jmp $" + tick,
	} {
		g := bootSMP(t, program, emu.PCOptions{Processors: 3})
		stop := g.expect(emu.Exited, "d")
		if (g.Elapsed()-5*time.Second).Abs() > 10*time.Millisecond || stop.Steps > 20_000_000 {
			t.Errorf("%s: took %v and %d steps", program, g.Elapsed(), stop.Steps)
		}
	}
}

func TestASpinningProcessorGivesUpItsTurn(t *testing.T) {
	const work = 20_000_000
	for _, spin := range []string{"jmp others", "inc esi | pause | jmp others", "acquire mutex", "mov cx, 400 | loop $ | jmp others"} {
		program := fmt.Sprintf("start_others | mov ecx, %d | a32 loop $ | mov al, 0 | out 0xF4, al | others: %s | mutex: dw 1", work, spin)
		stop := bootSMP(t, program, emu.PCOptions{Processors: 2}).expect(emu.Exited, "")
		if stop.Steps > work*21/20 {
			t.Errorf("%s: %d steps for the work of %d", spin, stop.Steps, work)
		}
	}
}

func TestADeadlockIsReportedForEachProcessor(t *testing.T) {
	g := bootSMP(t, "cli | start_others | acquire a | w: cmp word [b], 0 | je w | acquire b\n"+
		"others: acquire b | v: cmp word [a], 0 | je v | acquire a | a: dw 0 | b: dw 0", emu.PCOptions{Processors: 2})
	g.expect(emu.Resting, "")
	for _, want := range []string{"spin for good", "processor 0 spins at", "processor 1 spins at", "guest.asm:"} {
		if !strings.Contains(g.log.String(), want) {
			t.Errorf("the report lacks %q:\n%s", want, &g.log)
		}
	}
}

func TestACrashNamesItsProcessor(t *testing.T) {
	g := bootSMP(t, "start_others | jmp $ | others: cmp bl, 2 | jne $ | ud2", emu.PCOptions{Processors: 3})
	report := g.expect(emu.Crashed, "").Report
	for _, want := range []string{"processor 2: invalid opcode", "processor 0"} {
		if !strings.Contains(report, want) {
			t.Errorf("the report lacks %q:\n%s", want, report)
		}
	}
}

func TestAStartUpWithNoCodeIsExplained(t *testing.T) {
	g := bootSMP(t, "mov apic(0x300), 0xC4500 | mov apic(0x300), 0xC4620 | jmp $", emu.PCOptions{Processors: 2})
	report := g.expect(emu.Crashed, "").Report
	if !strings.Contains(report, "processor 1: its start-up interrupt led to") || !strings.Contains(report, "here 20h") || strings.Contains(report, "must stop") {
		t.Errorf("the report is:\n%s", report)
	}
}

// Each guest prints Y unless it loses an update. A repaired copy has the first word in place of the second.
func TestSeedsFindRaces(t *testing.T) {
	const verdict = " | mov al, 'Y' | je ok | mov al, 'N' | ok: out 0xE9, al | cli | hlt | n: dw 0"
	const increment = "guard | mov ax, [n] | inc ax | mov [n], ax | unguard"
	for _, test := range []struct {
		name, program, guard, unguard string
		processors                    int
	}{
		{"a missing lock", "start_others | " + increment + " | w: cmp byte [done], 0 | je w | cmp word [n], 2" + verdict +
			" | others: " + increment + " | inc byte [done] | hlt | done: db 0 | mutex: dw 0", "acquire mutex", "mov word [mutex], 0", 2},
		{"a missing cli", "hook 8, tick | mov cx, 20 | l: hlt | " + increment + " | loop l | cli | mov ax, [ticks] | add ax, 20 | cmp ax, [n]" + verdict +
			" | tick: inc word [n] | inc word [ticks] | eoi | ticks: dw 0", "cli", "sti", 1},
	} {
		t.Run(test.name, func(t *testing.T) {
			run := func(guard, unguard string, seed uint64) string {
				program := strings.NewReplacer("unguard", unguard, "guard", guard).Replace(test.program)
				g := bootSMP(t, program, emu.PCOptions{Processors: test.processors, Seed: seed, Memory: 1 << 20})
				g.run(emu.Until{})
				return g.output.String()
			}
			var failing []uint64
			for seed := range uint64(100) {
				if run("nop", "nop", seed) != "Y" {
					failing = append(failing, seed)
				}
				if got := run(test.guard, test.unguard, seed); got != "Y" {
					t.Errorf("the repaired guest prints %q with seed %d", got, seed)
				}
			}
			t.Log(failing)
			if len(failing) == 0 || failing[0] == 0 || run("nop", "nop", failing[0]) != "N" {
				t.Errorf("the seeds that fail are %v", failing)
			}
		})
	}
}
