package emu_test

import (
	"context"
	"errors"
	"io"
	"strings"
	"testing"
	"time"

	"example.com/bootlab/asm"
	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu"
)

// guestMacros shorten the test programs, in which " | " separates lines.
const guestMacros = `
org 0x7C00
%macro say 1
	push ax
	mov al, %1
	out 0xE9, al
	pop ax
%endmacro
%macro hook 2
	cli
	mov word [%1 * 4], %2
	mov [%1 * 4 + 2], cs
	sti
%endmacro
%macro eoi 0
	push ax
	mov al, 0x20
	out 0x20, al
	pop ax
	iret
%endmacro
%macro kilohertz 0
	mov al, 0x34
	out 0x43, al
	mov ax, 1193
	out 0x40, al
	mov al, ah
	out 0x40, al
%endmacro
`

// guest is a PC under test.
type guest struct {
	*emu.PC
	t           *testing.T
	output, log strings.Builder
}

func bootGuest(t *testing.T, program string, options emu.PCOptions) *guest {
	t.Helper()
	text := guestMacros + strings.ReplaceAll(program, " | ", "\n") + "\ntimes 510-($-$$) db 0\ndw 0xAA55\n"
	built, err := asm.Assemble(source.New("guest.asm", []byte(text)), asm.Options{})
	if err != nil {
		t.Fatal(err)
	}
	g := &guest{t: t}
	options.Teletype, options.Serial, options.Debugcon, options.Log = &g.output, &g.output, &g.output, &g.log
	options.Debug = built.Debug
	if options.Limits == (emu.Limits{}) {
		options.Limits.MaxSteps = 300_000_000
	}
	if g.PC, err = emu.NewPC(built.Code, options); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { g.Close() })
	return g
}

func (g *guest) run(until emu.Until) emu.Stop {
	g.t.Helper()
	stop, err := g.Run(g.t.Context(), until)
	if err != nil {
		g.t.Fatal(err)
	}
	return stop
}

func (g *guest) expect(reason emu.Reason, output string) emu.Stop {
	g.t.Helper()
	stop := g.run(emu.Until{})
	if got := g.output.String(); stop.Reason != reason || got != output {
		g.t.Errorf("reason %d and output %.200q after %v; want %d and %.200q\n%s", stop.Reason, got, g.Elapsed(), reason, output, stop.Report)
	}
	return stop
}

const echoKeys = "l: mov ah, 0 | int 0x16 | out 0xE9, al | jmp l"

func TestCrashReports(t *testing.T) {
	const protect = "mov eax, 0x11 | mov cr0, eax | "
	const flat = "lgdt [gdt] | " + protect + "jmp 8:p | gdt: dw 15, gdt, 0, 0 | dq 0xCF9A000000FFFF | p: | bits 32 | "
	for _, test := range []struct {
		program string
		words   []string
	}{
		{"nop | jmp 0x1000:0", []string{"never loaded", "10000", "jmp 0x1000:0", "guest.asm:"}},
		{"mov bx, 0x1234 | ud2", []string{"invalid opcode", "no handler", "ud2", "1234", "guest.asm:"}},
		{"xor cx, cx | div cx", []string{"divide", "no handler", "div cx"}},
		{"lidt [0x600] | int 0x10", []string{"triple fault"}},
		{"mov sp, 0x7000 | retf", []string{"interrupt vector"}},
		{"int 0x60", []string{"interrupt vector"}},
		{"nop | nop | ret", []string{"address 0", "from 07C02"}},
		{"cli | " + protect + "jmp 8:0", []string{"triple fault", "selector 8", "needs lgdt"}},
		{flat + "jmp $", []string{"hardware interrupt with vector 0x8", "needs cli"}},
		{"cli | " + flat + "int 0x10", []string{"int 0x10 has no gate", "only in real mode"}},
		{"cli | " + flat + "mov eax, 0x10000 | mov cr3, eax | mov eax, 0x80000011 | mov cr0, eax | nop", []string{"first: page fault", "directory entry, at 0x10000, is not present"}},
		{"mov bx, 0x600", []string{"ran past the end", "7E00"}},
	} {
		t.Run(test.program, func(t *testing.T) {
			stop := bootGuest(t, test.program, emu.PCOptions{}).expect(emu.Crashed, "")
			for _, word := range test.words {
				if !strings.Contains(stop.Report, word) || stop.Status != emu.StatusCrash {
					t.Errorf("status %d; the report lacks %q:\n%s", stop.Status, word, stop.Report)
				}
			}
		})
	}
}

func TestExceptionsThatAreNoCrash(t *testing.T) {
	bootGuest(t, "int 6 | int 0 | say 'k' | hook 6, h | ud2 | h: say 'h' | hlt", emu.PCOptions{}).expect(emu.Resting, "kh")
	bootGuest(t, "xor cx, cx | div cx | say 'k' | jmp $", emu.PCOptions{Model: emu.Model8086}).expect(emu.Resting, "k")
}

func TestSlidingThroughZerosIsOnlyAWarning(t *testing.T) {
	g := bootGuest(t, "mov dword [0xA000], 0xE9E66BB0 | mov word [0xA004], 0xF4FA | jmp 0x9800", emu.PCOptions{})
	if g.expect(emu.Resting, "k"); !strings.Contains(g.log.String(), "never loaded") {
		t.Errorf("log %q", &g.log)
	}
}

func TestStepLimitIsExact(t *testing.T) {
	g := bootGuest(t, "l: inc ebx | jmp l", emu.PCOptions{Limits: emu.Limits{MaxSteps: 100_001}})
	if stop := g.expect(emu.Limited, ""); stop.Steps != 100_001 || g.Registers().BX != 50_001 || stop.Status != emu.StatusLimit {
		t.Errorf("%+v with BX = %d", stop, g.Registers().BX)
	}
}

func TestTimeoutAndCancelEndEveryKindOfWait(t *testing.T) {
	for _, program := range []string{"l: inc ebx | jmp l", echoKeys} {
		silent, w := io.Pipe()
		defer w.Close()
		g := bootGuest(t, program, emu.PCOptions{Keyboard: silent, Limits: emu.Limits{Timeout: 20 * time.Millisecond}})
		if stop := g.expect(emu.Limited, ""); !strings.Contains(stop.Report, "20ms") {
			t.Errorf("the report does not name the limit:\n%s", stop.Report)
		}
		ctx, cancel := context.WithCancel(t.Context())
		time.AfterFunc(10*time.Millisecond, cancel)
		g = bootGuest(t, program, emu.PCOptions{Keyboard: silent, Limits: emu.Limits{Timeout: time.Minute}})
		if _, err := g.Run(ctx, emu.Until{}); !errors.Is(err, context.Canceled) {
			t.Errorf("a cancelled run gave %v", err)
		}
	}
}

// A program that uses the timer, keys and waits must run the same however Run is called.
func TestSlicingDoesNotChangeTheRun(t *testing.T) {
	const program = `hook 0x1C, tick | l: mov ah, 1 | int 0x16 | jz w | mov ah, 0 | int 0x16 | out 0xE9, al
		w: mov bx, [0x46C] | s: cmp bx, [0x46C] | je s | rdtsc | add esi, eax | mov ah, 0x86 | xor cx, cx | mov dx, 900 | int 0x15
		cmp word [n], 150 | jb l | out 0xF4, al
		tick: inc word [cs:n] | iret | n: dw 0`
	var first emu.Registers
	for i, next := range []func(g *guest, stop emu.Stop) emu.Until{
		func(*guest, emu.Stop) emu.Until { return emu.Until{} },
		func(_ *guest, stop emu.Stop) emu.Until { return emu.Until{Steps: stop.Steps + 1} },
		func(g *guest, _ emu.Stop) emu.Until { return emu.Until{Time: g.Elapsed() + 777*time.Microsecond} },
	} {
		g := bootGuest(t, program, emu.PCOptions{Engine: emu.Engine(i)})
		g.Type("keys")
		for stop := (emu.Stop{}); stop.Reason == emu.Paused; {
			stop = g.run(next(g, stop))
		}
		if i == 0 {
			first = g.Registers()
		}
		if g.Registers() != first || g.output.String() != "keys" {
			t.Errorf("way %d printed %q and ended with\n%+v, not\n%+v", i, &g.output, g.Registers(), first)
		}
	}
}

func TestOutputIsText(t *testing.T) {
	const teletype, debugcon = "mov ah, 0x0E | int 0x10", "out 0xE9, al"
	for _, test := range []struct{ put, bytes, want string }{
		{teletype, "`a\\r\\nb\\n\\rc\\rd\\r`", "a\nb\nc\nd"},
		{teletype, "27, '[2J', 0x9B, 0x82, 9, 8", "←[2J¢é\t\b"},
		{debugcon, "`é€`, 0x82, 0xC3, 'x', 13, 10, 0xE2", "é€é├x\nΓ"},
	} {
		program := "mov si, text | l: lodsb | " + test.put + " | cmp si, end | jb l | cli | hlt | text: db " + test.bytes + " | end:"
		bootGuest(t, program, emu.PCOptions{}).expect(emu.Resting, test.want)
	}
}

func TestUnsupportedFunctionWarnsOnce(t *testing.T) {
	g := bootGuest(t, "mov cx, 3 | l: mov ah, 0x77 | int 0x15 | loop l | mov al, ah | adc al, 0 | out 0xF4, al", emu.PCOptions{})
	if stop := g.expect(emu.Exited, ""); stop.Status != 0x87 || g.log.String() != "bootlab: INT 15h AH=77h is not supported\n" {
		t.Errorf("status %#x, log %q", stop.Status, &g.log)
	}
}

func TestMistakenInterruptsAreExplained(t *testing.T) {
	for program, want := range map[string]string{
		"int 10":                "the video service is `int 0x10`",
		"int 13":                "the disk service is `int 0x13`",
		"l: int 0x21 | jmp l":   "it belongs to DOS",
		"int 0x80":              "it belongs to Linux",
		"pushf | call far [40]": "", // as a handler of IRQ 2 passes it on
		"hook 0x21, own | int 0x21 | jmp $ | own: iret": "",
	} {
		g := bootGuest(t, program+" | cli | jmp $", emu.PCOptions{})
		if g.expect(emu.Resting, ""); !strings.Contains(g.log.String(), want) || want == "" && g.log.Len() > 0 {
			t.Errorf("%s: the log is %q, want %q", program, &g.log, want)
		}
	}
}

func TestMissingHardwareIsNamed(t *testing.T) {
	for program, want := range map[string]string{
		"mov dx, 0x1F7 | l: in al, dx | and al, 0xC0 | cmp al, 0x40 | jne l": "waits for an ATA drive, but the image is a floppy; --drive hd",
		"mov dx, 0x1F7 | mov al, 0x20 | out dx, al":                          "sent an ATA command",
		"mov dx, 0x1F7 | in al, dx":                                          "",
	} {
		g := bootGuest(t, program+" | cli | jmp $", emu.PCOptions{NoNotes: []string{"no-output"}})
		g.expect(emu.Resting, "")
		g.LogNotes(t.Context())
		if !strings.Contains(g.log.String(), want) || want == "" && g.log.Len() > 0 {
			t.Errorf("%s: the log is %q, want %q", program, &g.log, want)
		}
	}
}

func TestDiskPacketWithAFlatAddress(t *testing.T) {
	g := bootGuest(t, `mov ah, 0x42 | mov si, packet | int 0x13 | mov al, [dword 0x2001FE] | out 0xE9, al | cli | hlt
		packet: dw 24, 1, 0xFFFF, 0xFFFF | dq 0, 0x200000`, emu.PCOptions{Drive: emu.DriveHardDisk})
	if g.run(emu.Until{}); g.output.String() != "U" {
		t.Errorf("got %q, want the first byte of the signature", g.output.String())
	}
}

func TestRestarts(t *testing.T) {
	const waitKey = "say 'b' | mov ah, 0 | int 0x16 | "
	for _, restart := range []string{"int 0x19", "jmp 0xFFFF:0", "mov al, 0xFE | out 0x64, al", "mov al, 1 | out 0x92, al"} {
		g := bootGuest(t, waitKey+restart+" | jmp $", emu.PCOptions{})
		g.Type("xy")
		g.expect(emu.Waiting, "bbb")
	}
	bootGuest(t, "say 'b' | jmp 0xFFFF:0", emu.PCOptions{}).expect(emu.Exited, "b")
	bootGuest(t, "say 'b' | int 0x19", emu.PCOptions{}).expect(emu.Exited, "bb")
}

func TestROMStartsAtTheResetVector(t *testing.T) {
	rom := make([]byte, 64<<10)
	copy(rom[0xFFF0:], "\xB0\x42\xE6\x80\xF4") // mov al, 42h; out 80h, al; hlt
	g := bootGuest(t, "say 'n'", emu.PCOptions{ROM: rom})
	if g.expect(emu.Resting, ""); g.PostCode() != 0x42 {
		t.Errorf("POST code %#x", g.PostCode())
	}
}

func TestMemorySizeMatchesTheMap(t *testing.T) {
	for size, want := range map[uint64]uint64{1 << 20: 0, 8 << 20: 7<<10 - 128, 1 << 30: 15 << 10} {
		g := bootGuest(t, "mov ax, 0xE801 | int 0x15 | cli | hlt", emu.PCOptions{Memory: size})
		if g.expect(emu.Resting, ""); g.Registers().AX != want {
			t.Errorf("with %d MiB, E801h gives %d KiB; want %d", size>>20, g.Registers().AX, want)
		}
	}
}
