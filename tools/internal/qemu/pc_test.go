package qemu

import (
	"context"
	"errors"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/bootlab/asm"
	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/lang"
	"example.com/bootlab/tools/internal/machine"
	"example.com/bootlab/tools/internal/program"
)

func need(t *testing.T, find func() (string, error)) {
	t.Helper()
	if _, err := find(); err != nil {
		t.Skip(err)
	}
}

// sector assembles lines, which " / " may separate. The first is line 2. It boots as a hard disk, which is quicker in QEMU.
func sector(t *testing.T, body string) *Boot {
	t.Helper()
	need(t, FindSystem)
	text := "org 0x7C00\n" + strings.ReplaceAll(body, " / ", "\n") + "\ncli\nhlt\ntimes 510 - ($ - $$) db 0\ndw 0xAA55\n"
	built, err := asm.Assemble(source.New("case.asm", []byte(text)), asm.Options{})
	if err != nil {
		t.Fatal(err)
	}
	config := &machine.Config{BootAs: "hd"}
	image := slices.Concat(built.Code, make([]byte, 3*sectorSize))
	if err := config.Load(&program.Program{Target: lang.TargetBoot, Image: image, Debug: built.Debug}); err != nil {
		t.Fatal(err)
	}
	return &Boot{Config: config}
}

// start returns a machine whose channels all go to one text.
func start(t *testing.T, b *Boot) (*PC, *strings.Builder) {
	t.Helper()
	output := new(strings.Builder)
	p, err := NewPC(t.Context(), b.Config, emu.PCOptions{Teletype: output, Serial: output, Debugcon: output})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = p.Close() })
	return p, output
}

func run(t *testing.T, p *PC, until emu.Until) emu.Stop {
	t.Helper()
	stop, err := p.Run(t.Context(), until)
	if err != nil {
		t.Fatal(err)
	}
	return stop
}

const (
	echo     = "again: mov ah, 0 / int 0x16 / out 0xE9, al / jmp again"
	pollEcho = "again: mov ah, 1 / int 0x16 / jz again / mov ah, 0 / int 0x16 / out 0xE9, al / jmp again"
	// Its handler keeps only the last code, so two that come together lose one.
	mailbox = "mov word [9 * 4], key / mov [9 * 4 + 2], cs / again: cli / xor al, al / xchg al, [last] / test al, al / jg show / sti / hlt / jmp again / " +
		"show: add al, '0' - 1 / out 0xE9, al / jmp again / key: push ax / in al, 0x60 / mov [last], al / mov al, 0x20 / out 0x20, al / pop ax / iret / last: db 0"
)

func TestRuns(t *testing.T) {
	var everyKey strings.Builder
	for c := ' '; c <= '~'; c++ {
		everyKey.WriteRune(c)
	}
	everyKey.WriteString("é\taabb\n")
	for name, c := range map[string]struct {
		body, keys, typed, serial string
		output                    string
		reason                    emu.Reason
		status                    int
	}{
		"channels in order": {
			body: "mov dx, 0x3F8 / mov ax, 0x0E41 / int 0x10 / out dx, al / inc ax / out 0xE9, al / out dx, al / mov al, 0x82 / int 0x10 / " +
				"mov ax, 0x1301 / mov bx, 7 / mov cx, 2 / mov dx, 0x0202 / mov bp, text / int 0x10 / cli / hlt / text: db 'hi'",
			output: "AABBéhi", reason: emu.Resting,
		},
		"the whole status, at once": {body: "mov ax, 0x0EC8 / out 0xF4, al / int 0x10", reason: emu.Exited, status: 200},
		"power off":                 {body: "mov ax, 0x5307 / mov bx, 1 / mov cx, 3 / int 0x15", reason: emu.Exited},
		"INT 18h":                   {body: "int 0x18", reason: emu.Exited},
		"invalid opcode":            {body: "ud2", reason: emu.Crashed, status: emu.StatusCrash},
		"triple fault":              {body: "lidt [0x8000] / int3", reason: emu.Crashed, status: emu.StatusCrash},
		"a reset after a key":       {body: "mov al, '>' / out 0xE9, al / mov ah, 0 / int 0x16 / mov al, 0xFE / out 0x64, al", keys: "x", output: ">>", reason: emu.Waiting},
		"a reset after nothing":     {body: "mov al, 0xFE / out 0x64, al", reason: emu.Exited},
		"a long wait in the BIOS":   {body: "mov ah, 0x86 / mov cx, 40 / int 0x15 / mov al, '!' / out 0xE9, al / sti / jmp $", output: "!", reason: emu.Resting},
		"every key":                 {body: echo, typed: everyKey.String(), output: strings.TrimSuffix(everyKey.String(), "\n"), reason: emu.Waiting},
		"keys for a poller":         {body: pollEcho, typed: "Polléd, and More Than 16 Keys", output: "Polléd, and More Than 16 Keys", reason: emu.Waiting},
		"keys for a handler":        {body: mailbox, typed: "11234567899", output: "11234567899", reason: emu.Waiting},
		"keys from the port": {
			body: "cli / again: in al, 0x64 / test al, 1 / jz again / in al, 0x60 / test al, al / js again / add al, '0' - 1 / out 0xE9, al / cmp al, '9' / jne again",
			keys: "<wait1ms>1129", output: "1129", reason: emu.Resting,
		},
		"serial input, after the FIFO is cleared": {
			body: "mov dx, 0x3FA / mov al, 7 / out dx, al / again: mov dx, 0x3FD / in al, dx / test al, 1 / jz again / " +
				"mov dx, 0x3F8 / in al, dx / out dx, al / cmp al, '.' / jne again",
			serial: "more than sixteen bytes.", output: "more than sixteen bytes.", reason: emu.Resting,
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := sector(t, c.body)
			b.Keys = c.keys
			b.Typed = c.typed
			b.Sent = []byte(c.serial)
			p, output := start(t, b)
			p.Expected = func() bool { return output.String() == c.output }
			stop := run(t, p, emu.Until{})
			if output.String() != c.output || stop.Reason != c.reason || stop.Status != c.status {
				t.Errorf("got %q and %+v, want %q, reason %d and status %d", output, stop, c.output, c.reason, c.status)
			}
			if c.output == "" && p.Screen().String() != "" {
				t.Errorf("the screen shows %q", p.Screen().String())
			}
		})
	}
}

func TestADialogue(t *testing.T) {
	t.Parallel()
	p, output := start(t, sector(t, "again: mov ah, 0 / int 0x16 / mov [0x8000], al / mov ah, 0x0E / int 0x10 / jmp again"))
	stop := run(t, p, emu.Until{Time: 3 * time.Second})
	if stop.Reason != emu.Paused || p.Elapsed() < 3*time.Second {
		t.Errorf("%+v after %v", stop, p.Elapsed())
	}
	if err := p.Press("a<wait2s>bc"); err != nil {
		t.Fatal(err)
	}
	before := p.Elapsed()
	stop = run(t, p, emu.Until{When: func() bool { return strings.Contains(p.Screen().String(), "b") }})
	if stop.Reason != emu.Paused || output.String() != "ab" || p.Elapsed()-before < 2*time.Second {
		t.Errorf("%+v with %q after %v", stop, output, p.Elapsed()-before)
	}
	last := make([]byte, 1)
	stop = run(t, p, emu.Until{})
	p.ReadMemory(0x8000, last)
	if stop.Reason != emu.Waiting || p.Screen().String() != "abc\n" || last[0] != 'c' {
		t.Errorf("%+v with %q and %q", stop, p.Screen().String(), last)
	}
}

func TestCancellation(t *testing.T) {
	t.Parallel()
	b := sector(t, "again: inc eax / adc ebx, 0 / jmp again")
	ctx, cancel := context.WithCancel(t.Context())
	p, err := NewPC(ctx, b.Config, emu.PCOptions{})
	if err != nil {
		t.Fatal(err)
	}
	cancel()
	<-p.child.ended
	p.Screen()
	if !errors.Is(p.Close(), context.Canceled) {
		t.Errorf("error %v", p.Err())
	}
	if _, err := os.Stat(p.dir); err == nil {
		t.Errorf("%s is left", p.dir)
	}
}

func TestMissingQEMU(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	if _, err := NewPC(t.Context(), new(machine.Config), emu.PCOptions{}); !errors.Is(err, ErrMissing) || !strings.Contains(err.Error(), "install qemu-system-x86") {
		t.Errorf("error %v", err)
	}
	if _, err := RunProcess(t.Context(), nil, emu.ProcessOptions{}); !errors.Is(err, ErrMissing) {
		t.Errorf("error %v", err)
	}
}
