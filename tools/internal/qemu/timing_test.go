package qemu

import (
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/bootlab/emu"
)

// ticksFor runs code in QEMU, with none of our clock values, and returns the BIOS's ticks that it took.
func ticksFor(t *testing.T, body string) int {
	t.Helper()
	p, _ := start(t, sector(t, body+" / mov al, [0x46C] / out 0xF4, al"))
	stop := run(t, p, emu.Until{})
	if stop.Reason != emu.Exited {
		t.Fatalf("%+v", stop)
	}
	return stop.Status
}

const (
	poll    = "mov ah, 1 / int 0x16"
	wait3ms = "xor cx, cx / mov dx, 3000 / mov ah, 0x86 / int 0x15"
	// untilTick10 only polls and reads the time, so it may sleep.
	untilTick10 = "idle: " + poll + " / cmp byte [0x46C], 10 / jb idle"
)

// The ranges are those of a QEMU left to itself, whose BIOS rounds a wait up to 1/1024 s.
func TestDrivingKeepsTheGuestsTiming(t *testing.T) {
	for name, c := range map[string]struct {
		body        string
		least, most int
	}{
		"polls between waits":     {"mov si, 100 / again: " + poll + " / " + wait3ms + " / dec si / jnz again", 5, 8},
		"long waits":              {"mov si, 20 / again: xor cx, cx / mov dx, 50000 / mov ah, 0x86 / int 0x15 / dec si / jnz again", 17, 20},
		"a wait after a sleep":    {"sleep: hlt / cmp byte [0x46C], 20 / jb sleep / mov cx, 8 / xor dx, dx / mov ah, 0x86 / int 0x15", 28, 31},
		"polls that are counted":  {"again: " + poll + " / inc word [0x8000] / cmp word [0x8000], 20000 / jb again", 0, 5},
		"a game after a time-out": {untilTick10 + " / mov si, 100 / again: " + poll + " / " + wait3ms + " / dec si / jnz again", 15, 19},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			ticks := ticksFor(t, c.body)
			if ticks < c.least || ticks > c.most {
				t.Errorf("%d ticks, want %d to %d", ticks, c.least, c.most)
			}
		})
	}
}

func TestAnIdlePollerSleeps(t *testing.T) {
	t.Parallel()
	p, _ := start(t, sector(t, pollEcho))
	run(t, p, emu.Until{Time: 2 * time.Second})
	if !p.polling.proven {
		t.Errorf("no loop was found: %+v", p.polling)
	}
}

func wantRemark(t *testing.T, c *Comparison, want string) {
	t.Helper()
	if !slices.ContainsFunc(c.Remarks, func(remark string) bool { return strings.Contains(remark, want) }) {
		t.Errorf("got\n%vwant the remark %q", c, want)
	}
}

func TestClocksAreShared(t *testing.T) {
	for name, c := range map[string]struct{ body, remark string }{
		"the low bits of rdtsc": {"mov cx, 20 / again: rdtsc / and al, 7 / add al, '0' / out 0xE9, al / loop again", "07C03 (rdtsc, case.asm:3)"},
		"the timer's counter":   {"in al, 0x40 / mov bl, al / in ax, 0x40", "07C00 (the 8254's counter, case.asm:2), 07C04"},
		"ticks after waits":     {"mov si, 100 / again: " + wait3ms + " / dec si / jnz again / mov ah, 0 / int 0x1A / mov bx, [0x46C]", "with its own they differ"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			wantRemark(t, compare(t, sector(t, c.body).Compare), c.remark)
		})
	}
}

func TestAClockThatCannotBeSharedIsNamed(t *testing.T) {
	t.Parallel()
	const sum = "mov cx, 5000 / xor ebx, ebx / again: rdtsc / add ebx, eax / loop again / mov [0x8000], ebx / xor eax, eax / xor ebx, ebx / " +
		"mov si, 0x8000 / mov cx, 4 / mov dx, 0xE9 / rep outsb"
	wantRemark(t, compare(t, sector(t, sum).Compare, "debugcon"), "they differ because the guest read the clock at 07C06 (rdtsc, case.asm:4)")
}

func TestLongSerialInput(t *testing.T) {
	t.Parallel()
	text := strings.Repeat("a line of some length, 0123456789\n", 30) + "."
	b := sector(t, "again: mov ax, 0x0200 / xor dx, dx / int 0x14 / test ah, ah / js again / out 0xE9, al / cmp al, '.' / jne again / "+
		"mov dx, 0x3FA / in al, dx / out 0xF4, al")
	b.Sent = []byte(text)
	p, output := start(t, b)
	stop := run(t, p, emu.Until{})
	if output.String() != text || stop.Status&uartFIFOIsOn != 0 {
		t.Errorf("got %q and %+v", output, stop)
	}
	if stops := p.input.delivered; stops > uint64(len(text))/3 {
		t.Errorf("%d deliveries for %d bytes", stops, len(text))
	}
}

func TestProgress(t *testing.T) {
	terminal := make(chanWriter, 100)
	p := newProgress(terminal, time.Hour)
	p.setf("in QEMU, %d", 7)
	p.draw()
	if line := <-terminal; !strings.HasPrefix(line, "\r") || !strings.HasSuffix(line, " s: in QEMU, 7") {
		t.Errorf("the line is %q", line)
	}
	p.stop()
	close(terminal)
	last := ""
	for last = range terminal {
	}
	if !strings.HasSuffix(last, " \r") || strings.TrimSpace(last) != "" {
		t.Errorf("it is erased with %q", last)
	}
	if startProgress(new(strings.Builder)) != nil {
		t.Error("there is progress with no terminal")
	}
}

type chanWriter chan string

func (c chanWriter) Write(p []byte) (int, error) {
	c <- string(p)
	return len(p), nil
}

// The game waits for ticks with its stack beside its code, which is slow in QEMU, and reads the keyboard's port once a frame.
func TestAGameThatIsNeverSeenToListen(t *testing.T) {
	t.Parallel()
	b := sector(t, "mov sp, 0x7C00 / frame: mov ah, 0 / int 0x1A / lea bx, [edx + 3] / delay: mov ah, 0 / int 0x1A / cmp dx, bx / jb delay / "+
		"times 40 nop / in al, 0x60 / and al, 0x7F / cmp al, 0x1E / mov al, '.' / jne show / mov al, 'a' / show: out 0xE9, al / times 40 nop / jmp frame")
	b.Keys = "<wait300ms>a"
	b.For = 1200 * time.Millisecond
	compare(t, b.Compare)
}
