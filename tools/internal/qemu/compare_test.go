package qemu

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/bootlab/asm"
	"example.com/bootlab/asm/source"
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu"
)

func compare(t *testing.T, f func(context.Context) (*Comparison, error), want ...string) *Comparison {
	t.Helper()
	c, err := f(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, d := range c.Differences {
		got = append(got, d.What)
	}
	if !slices.Equal(got, want) || c.Same != (want == nil) {
		t.Errorf("differences %v, want %v\n%v", got, want, c)
	}
	return c
}

// plant gives our processor a fault, which strikes as it begins each instruction of one kind.
func plant(b *Boot, op x86.Op, fault func(*emu.Registers)) *Boot {
	var pc *emu.PC
	b.tamper = func(ours *emu.PC) { pc = ours }
	b.hooks.OnInstruction = func(uint64) {
		code, mode := pc.Instruction()
		in, _ := x86.Decode(code[:], mode)
		if in.Op == op {
			r := pc.Registers()
			fault(&r)
			pc.SetRegisters(r)
		}
	}
	return b
}

func losesCarry(r *emu.Registers) { r.Flags &^= 1 }

// spread takes the sum of an adc, on line 10, to every place that is compared.
const spread = "mov ax, 0x0E3E / int 0x10 / mov cx, 3 / mov bx, 7 / mul bx / mov al, 'A' / stc / nop / adc al, 0 / mov si, ax / " +
	"mov ah, 0x0E / int 0x10 / out 0xE9, al / mov dx, 0x3F8 / out dx, al / push 0xB800 / pop ds / mov [1], al / " +
	"mov [cs:0x8000], al / mov ax, 0x0301 / mov bx, 0x8000 / mov cx, 2 / mov dx, 0x80 / int 0x13"

func TestAPlantedBugIsCaughtAndLocated(t *testing.T) {
	t.Parallel()
	c := compare(t, sector(t, spread).Compare)
	if !slices.Contains(c.Compared, "registers") {
		t.Errorf("only %v were compared", c.Compared)
	}
	compare(t, sector(t, spread).Lockstep)
	compare(t, plant(sector(t, spread), x86.ADC, losesCarry).Compare, "teletype", "serial", "debugcon", "screen", "attributes", "disk", "register")
	c = compare(t, plant(sector(t, spread), x86.ADC, losesCarry).Lockstep, "register")
	want := "case.asm:10: the machines differ after `adc al, 0` at 07C11, step 9\nregister, eax\n  bootlab  6341\n  QEMU     6342\n"
	if c.String() != want {
		t.Errorf("got\n%vwant\n%s", c, want)
	}
}

func TestLockstepLocatesOtherFaults(t *testing.T) {
	for name, c := range map[string]struct {
		body  string
		op    x86.Op
		fault func(*emu.Registers)
		line  int
		what  []string
	}{
		"a flag that is never used": {"stc / cmc / clc", x86.CMC, losesCarry, 3, []string{"register"}},
		"a store":                   {"stc / rcl byte [0x8000], 1", x86.RCL, losesCarry, 3, []string{"memory"}},
		"a crash of ours alone":     {"mov bl, 1 / mov ah, 0 / div bl", x86.DIV, func(r *emu.Registers) { r.BX = 0 }, 4, []string{"status"}},
		"a BIOS call":               {"mov ax, 0x0E41 / int 0x10", x86.INT, func(r *emu.Registers) { r.AX++ }, 3, []string{"register", "screen"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			got := compare(t, plant(sector(t, c.body), c.op, c.fault).Lockstep, c.what...)
			if got.Lockstep.Line != c.line {
				t.Errorf("line %d, want %d", got.Lockstep.Line, c.line)
			}
		})
	}
}

// None of these is a difference, though each gives another value in a QEMU left to itself.
func TestLockstepFollowsTheWorldOutside(t *testing.T) {
	t.Parallel()
	b := sector(t, "rdtsc / in al, 0x40 / mov ah, 0 / int 0x16 / mov ax, 0x1130 / mov bh, 6 / int 0x10 / push ds / pop es / "+
		"mov eax, [0x10 * 4] / mov [video], eax / mov ax, 0x0E41 / pushf / call far [video] / "+
		"mov word [0x1C * 4], tick / mov [0x1C * 4 + 2], cs / hlt / mov ax, [0x46C] / "+
		"mov al, 0x34 / out 0x43, al / mov al, 100 / out 0x40, al / mov al, 0 / out 0x40, al / "+
		"mov di, 0x8000 / mov cx, 20000 / rep stosb / mov ax, [ticks] / mov bx, 7 / div bl / cli / hlt / "+
		"tick: inc word [cs:ticks] / iret / ticks: dw 0 / video: dd 0")
	b.Keys = "x"
	c := compare(t, b.Lockstep)
	if c.Lockstep.Steps < 35 || c.Lockstep.End != "until the guest came to rest" {
		t.Error(c)
	}
}

func TestPictures(t *testing.T) {
	t.Parallel()
	const draws = "mov ax, 0x13 / int 0x10 / mov ax, 0x0E41 / mov bl, 14 / int 0x10 / push 0xA000 / pop ds / stc / adc byte [320 * 100 + 7], 1"
	compare(t, sector(t, draws).Compare)
	c := compare(t, plant(sector(t, draws), x86.ADC, losesCarry).Compare, "picture")
	if !strings.Contains(c.String(), "4 pixels differ between 14,200 and 15,201") {
		t.Error(c)
	}
}

func TestAGuestThatNeverRests(t *testing.T) {
	t.Parallel()
	b := sector(t, "mov ax, 0x0E2E / again: hlt / int 0x10 / jmp again")
	b.MaxSteps = 1000
	if _, err := b.Compare(t.Context()); err == nil || !strings.Contains(err.Error(), "--for") {
		t.Errorf("error %v", err)
	}
	b.For = time.Second
	compare(t, b.Compare)
}

func TestStatusDiffers(t *testing.T) {
	t.Parallel()
	compare(t, plant(sector(t, "mov al, 0 / stc / adc al, 0 / out 0xF4, al"), x86.ADC, losesCarry).Compare, "status")
}

// process makes a Linux program of 64-bit code.
func process(t *testing.T, body string) *Process {
	t.Helper()
	need(t, FindUser)
	const header = "bits 64 / org 0x400000 / db 0x7F, 'ELF', 2, 1, 1 / times 9 db 0 / dw 2, 62 / dd 1 / dq start, 64, 0 / dd 0 / dw 64, 56, 1, 0, 0, 0 / " +
		"dd 1, 7 / dq 0, $$, $$, end - $$, end - $$, 4096 / start: "
	program, err := asm.Assemble(source.New("case.asm", []byte(strings.ReplaceAll(header+body+" / end:", " / ", "\n"))), asm.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return &Process{Executable: program.Code, Options: emu.ProcessOptions{Args: []string{"case"}, Debug: program.Debug, WorkDir: t.TempDir()}}
}

// cat copies some input to its output through a buffer beside its code, and exits with its length.
const cat = "xor edi, edi / mov esi, buffer / mov edx, 9 / xor eax, eax / syscall / push rax / movd xmm1, eax / paddd xmm1, xmm1 / " +
	"mov edi, buffer + 9 / mov ecx, eax / rep movsb / mov edx, eax / mov esi, buffer + 9 / mov edi, 1 / mov eax, 1 / syscall / " +
	"pop rdi / mov eax, 60 / syscall / buffer: times 18 db 0"

// wrongSum is a machine whose paddd is off by one.
type wrongSum struct {
	leader
	struck bool
}

func (w *wrongSum) Step(ctx context.Context) (emu.Step, emu.Stop, error) {
	step, stop, err := w.leader.Step(ctx)
	in, _ := x86.Decode(step.Code, step.Mode)
	w.struck = w.struck || in.Op == x86.PADDD
	return step, stop, err
}

func (w *wrongSum) Registers() emu.Registers {
	r := w.leader.Registers()
	if w.struck {
		r.XMM[1][0]++
	}
	return r
}

func TestProcesses(t *testing.T) {
	t.Parallel()
	p := process(t, cat)
	p.Stdin = func() ([]byte, error) { return []byte("input"), nil }
	compare(t, p.Compare)
	if c := compare(t, p.Lockstep); c.Lockstep.Steps != 19 {
		t.Error(c)
	}
	p.tamper = func(ours leader) leader { return &wrongSum{leader: ours} }
	c := compare(t, p.Lockstep, "register")
	if c.Lockstep.Instruction != "paddd xmm1, xmm1" || c.Differences[0].Where != "xmm1" {
		t.Error(c)
	}

	compare(t, process(t, "mov al, [0]").Compare)
	compare(t, process(t, "ud2").Lockstep)
	// The stack lies elsewhere in QEMU.
	compare(t, process(t, "push rsp / mov rsi, rsp / mov edx, 8 / mov edi, 1 / mov eax, 1 / syscall / mov eax, 60 / syscall").Compare, "stdout")

	endless := process(t, "jmp $")
	endless.Options.Limits.Timeout = 50 * time.Millisecond
	if result, err := RunProcess(t.Context(), endless.Executable, endless.Options); !TimedOut(err) {
		t.Errorf("%+v, %v", result, err)
	}
}

func TestDiskDifferences(t *testing.T) {
	entry := func(time, date string) []byte {
		return []byte("A       TXT\x20\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00" + time + date + "\x02\x00")
	}
	written := func(data []byte) []sectors {
		all, d := sectors{}, drive{image: data}
		for offset := int64(0); offset < int64(len(data)); offset += sectorSize {
			all[offset] = d.sectorAt(offset)
		}
		return []sectors{all}
	}
	for _, c := range []struct {
		ours, theirs []byte
		want         int
	}{
		{entry("\x01\x00", "\x21\x28"), entry("\x05\x00", "\x21\x28"), 0},
		{entry("\x01\x00", "\x22\x28"), entry("\x05\x00", "\x22\x28"), 1},
		{[]byte{1}, append([]byte{1}, make([]byte, 2000)...), 0},
		{[]byte{1}, append(make([]byte, 2000), 1), 2},
	} {
		got := diskDifferences([]drive{{}}, written(c.ours), written(c.theirs))
		if len(got) != c.want {
			t.Errorf("%.32q and %.32q: %v", c.ours, c.theirs, got)
		}
	}
}
