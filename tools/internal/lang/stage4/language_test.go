package stage4_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/tools/internal/lang/stage4"
)

func TestLanguage(t *testing.T) {
	for _, c := range []struct{ name, body, want string }{
		{"characters", "show(',)\nshow('))\nshow('=)\nshow('')\nshow(';) ; comment\nshow(' )\nshow('é)", "44 41 61 39 59 32 233"},
		{"a character after a negative number", "show(-1)\nshow('a)", "-1 97"},
		{"numbers", "show(0xFf)\nshow(-0x10)\nshow(0x)\nshow(18446744073709551617)\nshow(~~5)", "255 -16 0 1 5"},
		{"free spacing", "local a\nlocal p\n  a=7\na*=a-1\np=&a\na = a**8p\nif a]=5 goto x\na = 0\n: x\nshow ( a )", "1764"},
		{"keywords as names", "local if\nlocal p\np = &if\n*8p = 4\nif=if+1\nbyte(if)\nreturn\nfunction byte\nlocal n\nshow(n)", "5"},
		{"names of digits", "goto 1st\nshow(1)\n:1st\nshow(2)", "2"},
		{"ignored text", "local a\na = 1 + 2 + 3\nshow(a + 1)\ngoto on and on\n:on", "3"},
		{"a local hides a global from its line on", "global a\na = 1\nshow(a)\nlocal a\na = 2\nshow(a)\nf()\nreturn\nfunction f\nshow(a)", "1 2 1"},
		{"a global before its line", "local d\nd = &second - &first\nshow(d)\nglobal 3 first\nglobal second", "3"},
		{"small globals overlap", "global 1 a\nglobal b\nb = 1\nshow(a)\nb += b\na = b + 0x700\nb += b\nshow(b)", "256 14"},
		{"the right side first", "global a\na = 1\na += f()\nshow(a)\nreturn\nfunction f\na = 10\nreturn 5", "15"},
		{"a bare return", "local a\na = f(3)\nshow(a)\nreturn\nfunction f\nlocal n\nn = g(n)\nreturn\nfunction g\nlocal n\nif n == 3 goto r\nn = 9\n:r\nreturn", "3"},
		{"a narrow product", "local a\nlocal p\na = 3\np = &a\n*1p *= a + 2\nshow(a)", "15"},
		{"a narrow store keeps the whole value", "local a\na = f()\nshow(a)\nreturn\nfunction f\nlocal p\nlocal b\nb = 255\np = &b\n*1p += 2\nreturn", "257"},
		{"more arguments than names", "f(1, 2, 3)\nreturn\nfunction f\nlocal a\na = &a - 16\nshow(*8a)", "3"},
		{"a goto shares the frame", "local a\nlocal b\nlocal c\na = 1\nc = 3\ngoto there\n:back\nshow(a)\nshow(c)\nreturn\nfunction f\nlocal x\n:there\nx += 4\nshow(x)\ngoto back", "5 5 3"},
		{"a pointer follows the frame", "local a\nglobal p\np = &a\ngoto there\nfunction f\nlocal x\n:there\nx = 1\n*8p = 2\nx += x\nshow(x)", "4"},
		{"falling into a function", "show(1)\nfunction f\nlocal a\na = 2\nshow(a)\nsyscall(60, 0)", "1 2"},
		{"a label before a function", "f(7)\nreturn\n:f\nfunction g\nlocal a\nshow(a)", "7"},
		{"calling a label", "local a\na = f()\nshow(a)\nreturn\nfunction f\nlocal a\na = 6\nl()\nreturn 1\n:l\nreturn a", "6"},
		{"strings", "local p\np = .end - .text\nshow(p)\np = .text\n*1p += 1\nshow(*4p)\nreturn\n:text\nstring  a\tb  ; c\nbyte 1, ';\n:end", "5 23224609"},
		{"defines", "#define N 4 ; four\n#define Twice N\n#define SHOW show\nlocal xN\nxN = N\nSHOW(x4)\nglobal 8 Twice\n#define M1 -1\nshow(M1)", "4 -1"},
		{"an unknown system call", "local n\nn = 9999\nn = syscall(n)\nshow(n)\nn = syscall(9998)\nshow(n)", "-38 -38"},
	} {
		t.Run(c.name, func(t *testing.T) { expect(t, bothTargets, job{text: withShow(c.body)}, lines(c.want), 0) })
	}
}

func TestMachineCode(t *testing.T) {
	const (
		raxFromRDX   = "byte 0x48, 0x89, 0xD0\n"
		firstFromRAX = "byte 0x48, 0x89, 0x45, 0xF8\n"
	)
	for _, c := range []struct{ name, body, want string }{
		{"the high half", "local a\nlocal b\nb = -3\na = b * 0x4000000000000000\nb += 1\n" + raxFromRDX + firstFromRAX + "show(a)", "-1"},
		{"the remainder", "local a\na = 47\na /= 10\n" + raxFromRDX + firstFromRAX + "show(a)", "7"},
		{"the high half in a callee", "local a\na = 1 < 62\na *= 32\na = high()\nshow(a)\nreturn\nfunction high\n" + raxFromRDX, "8"},
		{"rax after an assignment", "local a\nlocal b\nb = 5\n" + firstFromRAX + "a += a\nshow(a)", "10"},
		{"any register may change", "local a\na = 2\na += a\nbyte 0x31, 0xDB, 0x31, 0xF6, 0x31, 0xFF\na += a\nshow(a)", "8"},
		{"rsp is at the last local", "local a\nlocal b\nbyte 0x48, 0x89, 0xE0\n" + firstFromRAX + "a -= &b\nshow(a)", "0"},
		{"a call through rax", "local a\na = .f\nbyte 0xFF, 0xD0\n" + firstFromRAX + "show(a)\nreturn\nfunction f\nglobal g\ng = 3", "3"},
		{"addresses", "global first\nshow(&first)", "5242880"},
	} {
		t.Run(c.name, func(t *testing.T) {
			text := strings.Replace(withShow(c.body), "global 24 show_digits", "", 1) + "global 24 show_digits"
			expect(t, []machine{native, emulated}, job{text: text}, lines(c.want), 0)
		})
	}
	t.Run("argc", func(t *testing.T) {
		text := "byte 0x48, 0x83, 0xC4, 40\ngoto main\nfunction main\nlocal argv2\nlocal argv1\nlocal argv0\nlocal argc\nsyscall(60, argc)"
		expect(t, []machine{native, emulated}, job{text: text}, "", 1)
	})
}

func TestLocalsBeforeAnyFunction(t *testing.T) {
	expect(t, bothTargets, job{text: "local a\na = 4\nshow(a)\nsyscall(60, a)\n" + showFunction}, "4\n", 4)
}

func TestRunningPastTheEnd(t *testing.T) {
	for _, text := range []string{"", "global a\na = 1\n:end"} {
		expect(t, bothTargets, job{text: text}, "the program ran past its last line; end it with syscall(60, 0)\n", 139)
	}
}

func TestIncludes(t *testing.T) {
	dir := t.TempDir()
	write(t, filepath.Join(dir, "lib", "a.s4"), []byte("#define SEVEN 7\r\n#include b.s4\r\n#include lib/c.s4\r\n"))
	write(t, filepath.Join(dir, "lib", "b.s4"), []byte("\xEF\xBB\xBFglobal b"))
	write(t, filepath.Join(dir, "lib", "c.s4"), []byte("b = SEVEN"))
	p, err := stage4.Compile(source.New(filepath.Join(dir, "main.s4"), []byte("#include lib/a.s4\nsyscall(60, b)")), stage4.Linux)
	if err != nil {
		t.Fatal(err)
	}
	got := runEmulated(t, p, job{})
	if got.status != 7 || len(p.Includes) != 3 {
		t.Errorf("status %d, with includes %q", got.status, p.Includes)
	}
}

// Past 1 MiB of code the globals move up; past 64 KiB the 8086 needs segments.
func TestLargeProgram(t *testing.T) {
	const steps = 9000
	var body strings.Builder
	body.WriteString("local a\nlocal turns\na = 0\nturns = 2\n:again\n")
	for i := range steps {
		fmt.Fprintf(&body, "a += %d\nif a < 0 goto again\n", i)
	}
	body.WriteString("turns -= 1\nif turns != 0 goto again\nshow(a)\nturns = .last\nshow(*1turns)\nreturn\n:data\n")
	data := func(kib int) string {
		return strings.Repeat("string "+strings.Repeat("x", 1024)+"\n", kib) + ":last\nbyte 9"
	}
	want := fmt.Sprintln(steps*(steps-1)) + "9\n"
	expect(t, []machine{native, emulated}, job{text: withShow(body.String() + data(1100))}, want, 0)
	expect(t, []machine{oldPC, qemu}, job{text: withShow(body.String() + data(70))}, want, 0)
}
