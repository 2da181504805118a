package emu_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"example.com/bootlab/emu"
)

const countingTimer = " | tick: inc dword [cs:n] | eoi | n: dd 0"

func TestComingToRest(t *testing.T) {
	const proven, guessed = 20_000, 100_000_000
	for _, test := range []struct {
		program  string
		reason   emu.Reason
		maxSteps uint64
	}{
		{"cli | hlt", emu.Resting, 2},
		{"jmp $", emu.Resting, 100},
		{"l: hlt | jmp l", emu.Resting, proven},
		{"mov al, 0xFF | out 0x21, al | hlt", emu.Resting, 3},
		{"l: call f | mov [0x600], ax | jmp l | f: pusha | popa | ret", emu.Resting, proven},
		{"cli | l: mov cx, 500 | loop $ | jmp l", emu.Resting, 20_000_000},
		{"cli | l: cmp word [0x46C], 5 | jne l", emu.Resting, proven},
		{"hook 8, t | l: hlt | jmp l | t: eoi", emu.Resting, proven},
		{"hook 8, t | l: pusha | popa | jmp l | t: eoi", emu.Resting, proven},
		{"hook 8, t | jmp $ | t: iret", emu.Resting, proven},
		{"mov ah, 0 | int 0x16", emu.Waiting, proven},
		{"l: mov ah, 1 | int 0x16 | jz l", emu.Waiting, proven},
		{"l: hlt | mov ah, 1 | int 0x16 | jz l", emu.Waiting, proven},
		{"l: mov ax, [0x41A] | cmp ax, [0x41C] | je l", emu.Waiting, proven},
		{"cli | l: in al, 0x64 | test al, 1 | jz l", emu.Waiting, proven},
		{"l: in al, 0x60 | cmp al, 1 | jne l", emu.Waiting, proven},
		{"mov dx, 0x3FD | l: in al, dx | test al, 1 | jz l", emu.Waiting, proven},
		{"hook 9, k | l: hlt | jmp l | k: eoi", emu.Waiting, proven},
		{"mov ax, 0x5307 | mov bx, 1 | mov cx, 3 | int 0x15 | say 'x'", emu.Exited, 10},
		{"mov dx, 0x604 | mov ax, 0x2000 | out dx, ax | say 'x'", emu.Exited, 3},
		{"hook 8, tick | l: hlt | jmp l" + countingTimer, emu.Resting, guessed},
		{"hook 8, tick | kilohertz | jmp $" + countingTimer, emu.Resting, guessed},
		{"l: inc ebx | in al, 0x64 | test al, 1 | jz l", emu.Waiting, guessed},
		{"l: mov ah, 0 | int 0x1A | mov ah, 1 | int 0x16 | jz l", emu.Waiting, guessed},
		{"l: rdtsc | mov [n], eax | mov cx, 200 | loop $ | mov ah, 1 | int 0x16 | jz l | n: dd 0", emu.Waiting, guessed / 10},
		{"l: push ebx | rdtsc | shr eax, 17 | mov ebx, eax | mov ah, 1 | int 0x16 | pop ecx | jz l", emu.Waiting, guessed / 10},
		{"l: mov ah, 2 | xor dx, dx | int 0x14 | test ah, 0x80 | jnz l", emu.Waiting, guessed},
		{"l: mov ah, 0x86 | mov cx, 15 | int 0x15 | jmp l", emu.Resting, guessed},
	} {
		t.Run(test.program, func(t *testing.T) {
			stop := bootGuest(t, test.program+" | cli | hlt", emu.PCOptions{}).expect(test.reason, "")
			if stop.Steps > test.maxSteps || stop.Status != 0 {
				t.Errorf("status %d after %d steps; want 0 within %d", stop.Status, stop.Steps, test.maxSteps)
			}
		})
	}
}

// Each program waits in silence, and must be neither cut short nor made to sit through the wait.
func TestWaitsAreJumpedOver(t *testing.T) {
	const tick = 54925 * time.Microsecond
	for _, test := range []struct {
		program string
		length  time.Duration
	}{
		{"l: cmp word [0x46C], 1000 | jb l", 1000 * tick},
		{"mov cx, 60000 | l: hlt | loop l", 60000 * tick},
		{"cli | l: mov ah, 0 | int 0x1A | cmp dx, 1000 | jb l", 1000 * tick},
		{"l: hlt | cmp word [0x46C], 1000 | jb l", 1000 * tick},
		{"l: mov ah, 1 | int 0x16 | cmp word [0x46C], 3000 | jb l", 3000 * tick},
		{"l: mov ah, 1 | int 0x16 | rdtsc | cmp eax, 3000000000 | jb l", 30 * time.Second},
		{"mov ah, 0x86 | mov cx, -1 | mov dx, cx | int 0x15", 4295 * time.Second},
		{"hook 8, tick | kilohertz | l: cmp dword [n], 20000 | jb l", 20 * time.Second},
		{"hook 0x1C, t | jmp $ | t: inc word [n] | cmp word [n], 500 | jae e | iret | e:", 500 * tick},
		{"cli | l: mov al, 0 | out 0x70, al | in al, 0x71 | cmp al, 0x30 | jne l", 30 * time.Second},
		{"cli | mov cx, 700 | mov dx, 0x3DA | a: in al, dx | test al, 8 | jnz a | b: in al, dx | test al, 8 | jz b | loop a", 10 * time.Second},
		{"cli | mov cx, 100 | mov al, 1 | out 0x61, al | a: mov al, 0xB0 | out 0x43, al | mov al, 0 | out 0x42, al | out 0x42, al\n" +
			"b: in al, 0x61 | test al, 0x20 | jz b | loop a", 100 * tick},
		{"cli | mov cx, 100 | l: mov al, 0x0C | out 0x20, al | in al, 0x20 | test al, al | jns l | mov al, 0x20 | out 0x20, al | loop l", 100 * tick},
		{"cli | l: rdtsc | shr eax, 20 | jz l", 1 << 20 * 10 * time.Nanosecond},
		{"hook 0x4A, e | mov ah, 6 | mov cx, 1 | mov dx, 0x0500 | int 0x1A | l: hlt | jmp l | e:", 65 * time.Second},
	} {
		t.Run(test.program, func(t *testing.T) {
			g := bootGuest(t, test.program+" | say 'd' | cli | hlt"+countingTimer, emu.PCOptions{})
			stop := g.expect(emu.Resting, "d")
			if off := (g.Elapsed() - test.length).Abs(); off > test.length/100 || stop.Steps > 5_000_000 {
				t.Errorf("took %v and %d steps; want %v", g.Elapsed(), stop.Steps, test.length)
			}
		})
	}
}

// A loop that counts is not proven to wait. It gets its time-out before it would be taken to be at rest.
func TestACountingPollReachesItsTimeOut(t *testing.T) {
	g := bootGuest(t, "l: inc ebx | mov ah, 1 | int 0x16 | cmp word [0x46C], 1000 | jb l | say 'd' | cli | hlt", emu.PCOptions{})
	g.expect(emu.Resting, "d")
	if g.Elapsed().Round(time.Second) != 55*time.Second {
		t.Errorf("took %v", g.Elapsed())
	}
}

func TestAPollCostsOnlyItsOwnTime(t *testing.T) {
	const (
		timer2 = "mov al, 1 | out 0x61, al | mov al, 0xB0 | out 0x43, al | mov ax, 1193 | out 0x42, al | mov al, ah | out 0x42, al\n" +
			"w: in al, 0x61 | test al, 0x20 | jz w"
		// Each waits a millisecond by the time stamp. The second polls as it does, and keeps its count in memory.
		timeStamp = "rdtsc | lea ebx, [eax + 100000] | w: rdtsc | cmp eax, ebx | js w"
		polling   = "rdtsc | add eax, 100000 | mov [due], eax | w: in al, 0x64 | rdtsc | cmp eax, [due] | js w"
	)
	for _, test := range []struct {
		poll, work string
		rounds     int
		each       time.Duration
	}{
		{"in al, 0x64", timer2, 1000, 1006 * time.Microsecond},
		{"mov ah, 1 | int 0x16", timeStamp, 400, 1002 * time.Microsecond},
		{"nop", polling, 400, 1003 * time.Microsecond},
		{"mov ah, 2 | int 0x16", "mov cx, 9800 | loop $", 1000, 100 * time.Microsecond},
		{"mov dx, 0x3FD | in al, dx", "mov ah, 0x86 | xor cx, cx | mov dx, 5000 | int 0x15", 1000, 5 * time.Millisecond},
		{"in al, 0x64", "rdtsc", 50_000, 1040 * time.Nanosecond},
		{"in al, 0x64", "mov ah, 0 | int 0x1A", 50_000, 3080 * time.Nanosecond},
	} {
		program := fmt.Sprintf("l: %s | %s | dec word [left] | jnz l | say 'd' | cli | hlt | left: dw %d | due: dd 0", test.poll, test.work, test.rounds)
		g := bootGuest(t, program, emu.PCOptions{})
		g.expect(emu.Resting, "d")
		want := time.Duration(test.rounds) * test.each
		if (g.Elapsed() - want).Abs() > want/50 {
			t.Errorf("%s: took %v; want %v", program, g.Elapsed(), want)
		}
	}
}

func TestWorkThatPollsIsNotRest(t *testing.T) {
	bootGuest(t, "mov ecx, 1000000 | l: in al, 0x64 | dec ecx | jnz l | say 'd' | cli | hlt", emu.PCOptions{}).expect(emu.Resting, "d")
}

func TestForStopsAtItsTime(t *testing.T) {
	for _, program := range []string{"l: inc ebx | jmp l", echoKeys, "hook 8, tick | jmp $" + countingTimer} {
		g := bootGuest(t, program, emu.PCOptions{})
		if stop := g.run(emu.Until{Time: 120 * time.Millisecond}); stop.Reason != emu.Paused || g.Elapsed()/time.Millisecond != 120 {
			t.Errorf("%s: reason %d at %v", program, stop.Reason, g.Elapsed())
		}
	}
}

const (
	pollKey = "l: mov ah, 1 | int 0x16 | jz l | mov ah, 0 | int 0x16 | out 0xE9, al"
	// mailbox keeps one scan code, and loses it if the next comes too soon.
	mailbox = " | k: push ax | in al, 0x60 | test al, al | js up | mov [cs:box], al | up: pop ax | eoi | box: db 0"
	takeBox = "xor al, al | xchg al, [box] | test al, al | jz l | add al, '0' - 1 | out 0xE9, al"
)

func TestNoKeyIsLost(t *testing.T) {
	text, digits := strings.Repeat("The quick brown fox: ~{42}\t\n", 10), strings.Repeat("123456789", 5)
	for name, test := range map[string]struct{ program, typed string }{
		"blocking":            {echoKeys, strings.Repeat(text, 40)},
		"code page 437":       {echoKeys, "é½░\x01\x1b\x7f"},
		"polling":             {pollKey + " | jmp l", text},
		"polling and halting": {"l: hlt | mov ah, 1 | int 0x16 | jz l | mov ah, 0 | int 0x16 | out 0xE9, al | jmp l", text},
		"counting":            {"l: inc bx | mov ah, 1 | int 0x16 | jz l | mov ah, 0 | int 0x16 | out 0xE9, al | jmp l", text},
		"draining first":      {"l: mov ah, 1 | int 0x16 | pushf | mov ah, 0 | int 0x16 | popf | jnz l | out 0xE9, al | jmp l", text},
		"timed prompt first":  {"p: mov ah, 1 | int 0x16 | jz t | mov ah, 0 | int 0x16 | t: cmp word [0x46C], 40 | jb p | " + echoKeys, text},
		"status port":         {"cli | l: in al, 0x64 | test al, 1 | jz l | in al, 0x60 | test al, al | js l | add al, '0' - 1 | out 0xE9, al | jmp l", digits},
		"data port":           {"l: in al, 0x60 | cmp al, bl | je l | mov bl, al | test al, al | js l | add al, '0' - 1 | out 0xE9, al | jmp l", digits},
		"own handler":         {"hook 9, k | l: hlt | " + takeBox + " | jmp l" + mailbox, digits},
		"own timer too":       {"hook 9, k | hook 8, tick | l: " + takeBox + " | jmp l" + mailbox + countingTimer, digits},
		"slow to answer":      {"hook 9, k | l: hlt | " + takeBox + " | mov cx, 10 | w: hlt | loop w | jmp l" + mailbox, "1234"},
		"chained handler":     {"push dword [9*4] | pop dword [old] | hook 9, k | " + echoKeys + " | k: push ax | in al, 0x60 | pop ax | jmp far [cs:old] | old: dd 0", text},
	} {
		t.Run(name, func(t *testing.T) {
			g := bootGuest(t, test.program, emu.PCOptions{Keyboard: strings.NewReader(test.typed)})
			// The guests print Enter as a CR, which shows when the next line starts.
			want := strings.TrimSuffix(test.typed, "\n")
			stop := g.run(emu.Until{When: func() bool { return g.output.Len() >= len(want) }})
			if got := g.output.String(); got != want {
				t.Errorf("reason %d, output %.300q\n%s", stop.Reason, got, stop.Report)
			}
		})
	}
}

func TestTimedPromptTakesALoneKey(t *testing.T) {
	g := bootGuest(t, "l: cmp word [0x46C], 20 | jae e | mov ah, 1 | int 0x16 | jz l | out 0xE9, al | e: cli | hlt", emu.PCOptions{})
	g.Type("y")
	g.expect(emu.Resting, "y")
}

func TestWaitBetweenKeys(t *testing.T) {
	g := bootGuest(t, echoKeys, emu.PCOptions{})
	if err := g.Press("a<wait2s>b"); err != nil {
		t.Fatal(err)
	}
	if g.expect(emu.Waiting, "ab"); g.Elapsed().Round(10*time.Millisecond) != 2*time.Second {
		t.Errorf("took %v", g.Elapsed())
	}
}

func TestKeyWords(t *testing.T) {
	g := bootGuest(t, "mov di, 0x600 | l: mov ah, 0x10 | int 0x16 | stosw | jmp l", emu.PCOptions{})
	if err := g.Press("<up><f1><shift-f2><ctrl-c><alt-x><ctrl-left><shift-tab><capslock>a1<kpenter>"); err != nil {
		t.Fatal(err)
	}
	g.expect(emu.Waiting, "")
	const want = "\xE0\x48\x00\x3B\x00\x55\x03\x2E\x00\x2D\xE0\x73\x00\x0FA\x1E1\x02\x0D\xE0\x00\x00"
	got := make([]byte, len(want))
	if g.ReadMemory(0x600, got); string(got) != want {
		t.Errorf("got % X\nwant % X", got, want)
	}
}

func TestShiftFlags(t *testing.T) {
	for keys, want := range map[string]uint8{
		"<insert>": 0x80, "<insert><insert>": 0, "<+ctrl><+rctrl><-ctrl>": 0x04, "<+ralt><capslock>": 0x48, "\uFEFF<+shift>": 0x02,
	} {
		g := bootGuest(t, "l: mov ah, 0 | int 0x16 | cmp al, '?' | jne l | cli | hlt", emu.PCOptions{})
		if err := g.Press(keys); err != nil {
			t.Fatal(err)
		}
		g.expect(emu.Waiting, "")
		var got [1]byte
		if g.ReadMemory(0x417, got[:]); got[0] != want {
			t.Errorf("%q leaves the flags %02X; want %02X", keys, got[0], want)
		}
	}
}

func TestNoSerialByteIsLost(t *testing.T) {
	text := strings.Repeat("serial text\n", 50)
	for name, program := range map[string]string{
		"polling": "mov dx, 0x3FA | mov al, 7 | out dx, al | l: mov dl, 0xFD | in al, dx | test al, 1 | jz l | mov dl, 0xF8 | in al, dx | out dx, al | jmp l",
		"BIOS":    "l: mov ah, 2 | xor dx, dx | int 0x14 | test ah, 0x80 | jnz l | mov ah, 1 | int 0x14 | jmp l",
		"interrupt": "hook 12, s | mov dx, 0x3F9 | mov al, 1 | out dx, al | dec dx | in al, dx | mov al, 0xEE | out 0x21, al\n" +
			"l: hlt | xor al, al | xchg al, [box] | test al, al | jz l | out dx, al | jmp l | s: push ax | in al, dx | mov [box], al | pop ax | eoi | box: db 0",
	} {
		t.Run(name, func(t *testing.T) {
			bootGuest(t, program, emu.PCOptions{SerialIn: strings.NewReader(text)}).expect(emu.Waiting, text)
		})
	}
}
