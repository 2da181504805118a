package stage4_test

import (
	"bytes"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/images"
	"example.com/bootlab/tools/internal/lang/stage4"
)

func TestBootFaults(t *testing.T) {
	const badDivision = "division by zero, or a quotient that does not fit\n"
	for _, c := range []struct {
		name, body, want string
		status           int
	}{
		{"recursion", "f()\nfunction f\nf()", "t.s4:2: error: stack overflow: calls are nested too deeply\n", 139},
		{"zero", "local a\na = 0\na = 1 % a", "t.s4:3: error: " + badDivision, 136},
		{"overflow", "local a\na = 0x8000000000000000 / -1", "t.s4:2: error: " + badDivision, 136},
		{"after a call", "global a\na /= f()\nfunction f\na = 2\nreturn 1 / a", "t.s4:2: error: " + badDivision, 136},
		{"another file", "#line 65535 lib/é.s4\nreturn 1 / 0", "é.s4:65535: error: " + badDivision, 136},
		{"no line", "global a\na = 1\na /= a\n#line 0\na /= 0", badDivision, 136},
		{"no caller", "function f", "return from a function that was not called\n", 139},
		{"data", ":text\nstring a", "t.s4:2: error: the program ran into byte or string lines\n", 139},
	} {
		t.Run(c.name, func(t *testing.T) {
			expect(t, []machine{oldPC}, job{text: withShow("#line 1 t.s4\n" + c.body)}, c.want, c.status)
		})
	}
}

// The deepest call that fits must leave the globals just below the stack alone.
func TestStackHolds44KiB(t *testing.T) {
	body := `global 12000 filler
		global guard
		guard = 77
		down(3200)
		return
	function down
		argument n
		if n != 0 goto deeper
		return show(guard)
		:deeper
		n -= 1
		down(n)`
	expect(t, []machine{oldPC}, job{text: withShow(body)}, "77\n", 0)
}

func TestConsole(t *testing.T) {
	const echo = `global 100 line
		local n
		:more
		n = syscall(0, 0, &line, 100)
		syscall(1, 2, &line, n)
		show(n)
		if n != 0 goto more
		n = syscall(0, 0, &line, 100)
		show(n)`
	expect(t, []machine{oldPC}, job{text: withShow(echo), input: "a\tb\né░Ω\nend\x1Alost"}, "a\tb\n4\né░Ω\n8\nend3\n0\n0\n", 0)

	const byBytes = "local p\np = .text\n:more\nsyscall(1, 1, p, 1)\np += 1\nif p != .end goto more\nreturn\n:text\nstring ü½█€😀.\n:end"
	expect(t, []machine{oldPC, qemu}, job{text: withShow(byBytes)}, "ü½█??.", 0)
}

func TestMemoryMapping(t *testing.T) {
	const body = `local a
		local b
		local p
		a = syscall(9, 0, 300000, 3, 0x22, -1, 0)
		p = a & 4095
		show(p)
		p = a | 0xFFFF
		p -= 2
		*8p = 0x0102030405060708 ; across a 64 KiB boundary
		p += 3
		show(*1p)
		b = syscall(9, 0, 300000, 3, 0x22, -1, 0)
		show(b)
		b = syscall(11, a, 300000)
		show(b)
		b = syscall(9, 0, 500000, 3, 0x22, -1, 0)
		b -= a
		show(b)
		show(*8p)
		b = syscall(9, a, 1, 3, 0x32, -1, 0)
		b -= a
		show(b)
		b = syscall(9, 0, 0, 3, 0x22, -1, 0)
		show(b)
		b = syscall(9, 0, -1, 3, 0x22, -1, 0)
		show(b)
		b = syscall(9, 0, 10, 3, 2, 0, 0)
		show(b)
		b = syscall(11, 1, 1)
		show(b)`
	expect(t, []machine{oldPC, qemu}, job{text: withShow(body)}, lines("0 5 -12 0 0 0 0 -22 -12 -19 -22"), 0)
}

func TestOnlyUsedRoutinesAreIncluded(t *testing.T) {
	has := func(p *stage4.Program, name string) bool {
		return slices.ContainsFunc(p.Debug.Symbols, func(s source.Symbol) bool { return s.Name == name })
	}
	const unused = "\nfunction unused\nsyscall(2, 0, 0)\nsyscall(9, 0, 0)\nsyscall(0, 0, 0, 0)\nglobal a\nreturn a / a"
	small, large := compile(t, "syscall(60, 0)\nreturn"+unused, stage4.Boot), compile(t, "unused()"+unused, stage4.Boot)
	for _, name := range []string{"unused", "rt.open", "rt.mmap", "rt.console_read", "rt.divide", "rt.disk_service"} {
		if has(small, name) || !has(large, name) {
			t.Errorf("%s: included when unused: %v; when used: %v", name, has(small, name), has(large, name))
		}
	}
}

// fileProgram names each path pathN, and has try(number, a, b, c) show a call's result.
func fileProgram(body string, paths ...string) string {
	body += "\nreturn\nfunction try\nargument n\nargument a\nargument b\nargument c\nn = syscall(n, a, b, c)\nshow(n)\nreturn n\n"
	for i, path := range paths {
		body += fmt.Sprintf(":path%d\nstring %s\nbyte 0\n", i, path)
	}
	return withShow("global 3000 buffer\nlocal fd\nlocal n\nlocal p\n" + body)
}

func pattern(size int) []byte {
	data := make([]byte, size)
	for i := range data {
		data[i] = byte(i * i >> 3)
	}
	return data
}

// checkDisk has fsck.fat judge a floppy, and mtools read the files back.
func checkDisk(t *testing.T, disk []byte, files map[string][]byte) {
	t.Helper()
	dir := t.TempDir()
	image := write(t, filepath.Join(dir, "disk.img"), disk)
	result := execute(t, dir, "", need(t, "fsck.fat"), "-n", image)
	if result.status != 0 || strings.Count(result.output, "\n") > 2 {
		t.Errorf("fsck.fat: %s", result.output)
	}
	t.Setenv("LC_ALL", "C.UTF-8")
	listing := execute(t, dir, "", need(t, "mdir"), "-/", "-b", "-i", image).output
	for name, want := range files {
		got := execute(t, dir, "", need(t, "mtype"), "-i", image, "::"+name).output
		if !bytes.Equal([]byte(got), want) || !strings.Contains(listing, "::/"+name+"\n") {
			t.Errorf("%s has %d bytes, %.40q; want %d. The disk lists:\n%s", name, len(got), got, len(want), listing)
		}
	}
}

// Linux is the judge of what each call returns.
func TestFilesBehaveAsOnLinux(t *testing.T) {
	const body = `fd = try(2, .path0, 0, 0)
		n = try(2, .path1, 0x241, 420)
		:copy
			p = syscall(0, fd, &buffer, 1111)
			syscall(1, n, &buffer, p)
			if p > 0 goto copy
		try(8, fd, -10, 2)
		try(0, fd, &buffer, 100)
		try(8, fd, 5, 1)
		try(0, fd, &buffer, 100)
		try(8, fd, -1, 0)
		try(8, fd, 0, 9)
		try(1, fd, &buffer, 1)
		try(0, n, &buffer, 1)
		try(3, n, 0, 0)
		try(3, n, 0, 0)
		n = try(2, .path2, 0xC2, 420) ; with a gap
		try(1, n, .path2, 3)
		try(8, n, 2000, 0)
		try(1, n, .path2, 3)
		try(8, n, 1, 0)
		try(0, n, &buffer, 3000)
		show(buffer)
		try(2, .path2, 0xC1, 420)
		p = try(2, .path3, 0x401, 0) ; appends, and is never closed
		try(1, p, .path3, 3)
		fd = try(2, .path4, 0, 0)
		try(0, fd, &buffer, 2000)
		p = try(2, .path4, 0x201, 0) ; truncates under a reader
		try(1, p, .path4, 2)
		try(8, fd, 0, 0)
		try(0, fd, &buffer, 2000)
		try(2, .path5, 0, 0)
		try(2, .path6, 0x41, 420)
		try(2, .path7, 1, 0)
		try(3, p, 0, 0)
		try(2, .path8, 0x41, 420)
		try(3, p, 0, 0)
		try(2, .path9, 0x41, 420)
		try(2, .path10, 0x41, 420)`
	j := job{text: fileProgram(body, "./sub/../sub/A long name of input.data", "sub/Copy of the ínput.data", "gap.bin", "LOG.TXT", "old",
		"missing", "LOG.TXT/x", "sub", "Mixed.Txt", "exactly13char", ".a b+c.d.json")}
	input := pattern(100_000) // the copy's FAT entries cross a sector's end
	j.layout.Files = []images.File{
		{Name: "sub/A long name of input.data", Data: input}, {Name: "LOG.TXT", Data: []byte("one ")}, {Name: "old", Data: pattern(5000)},
	}
	want := native.do(t, j)
	for _, m := range []machine{oldPC, qemu} {
		t.Run(m.name, func(t *testing.T) {
			got := m.do(t, j)
			if got.output != want.output || got.status != 0 {
				t.Errorf("got status %d and %q, want %q", got.status, got.output, want.output)
			}
			checkDisk(t, got.disk, map[string][]byte{
				"sub/Copy of the ínput.data": input, "LOG.TXT": []byte("one LOG"), "old": []byte("ol"),
				"gap.bin": slices.Concat([]byte("gap"), make([]byte, 1997), []byte("gap")), "Mixed.Txt": nil, "exactly13char": nil, ".a b+c.d.json": nil,
			})
		})
	}
}

func TestFullDiskOfEveryFormat(t *testing.T) {
	const body = `fd = syscall(2, .path0, 0x41, 420)
		syscall(8, fd, 100000, 0)
		syscall(1, fd, .path0, 4)
		n = syscall(2, .path1, 0x41, 420)
		syscall(8, n, 3000000, 0)
		try(1, n, .path0, 4)
		try(1, n, .path0, 4)
		try(3, n, 0, 0)`
	for _, format := range images.Formats() {
		if format == images.HardDisk || format == "sector" {
			continue
		}
		t.Run(string(format), func(t *testing.T) {
			got := modernPC.do(t, job{text: fileProgram(body, "kept", "huge"), layout: images.Layout{Format: format}})
			if got.output != lines("-28 -28 0") {
				t.Errorf("got %q", got.output)
			}
			checkDisk(t, got.disk, map[string][]byte{"kept": append(make([]byte, 100000), "kept"...)})
		})
	}
}

func TestFileOnHardDisk(t *testing.T) {
	j := job{text: fileProgram("fd = syscall(2, .path0, 0x41, 420)\ntry(1, fd, .path0, 4)", "note"), layout: images.Layout{Format: images.HardDisk}}
	for _, m := range []machine{oldPC, qemu} {
		t.Run(m.name, func(t *testing.T) {
			volume, err := images.OpenVolume(m.do(t, j).disk)
			if err != nil {
				t.Fatal(err)
			}
			data, err := volume.ReadFile("note")
			if string(data) != "note" {
				t.Errorf("got %q, %v", data, err)
			}
		})
	}
}

func TestManyFiles(t *testing.T) {
	const body = `show_created(.path0, 12)
		show_created(.path1, 26)
		n = 0
		:more
			n += 1
			fd = syscall(2, .path0, 0, 0)
			if fd >= 0 goto more
		show(n)
		show(fd)
		return
	function show_created
		argument path
		argument count
		local p
		local fd
		p = path + 16
		:again
			*1p += 1
			fd = syscall(2, path, 0xC1, 420)
			syscall(1, fd, p, 1)
			syscall(3, fd)
			count -= 1
			if count > 0 goto again
		show(fd)`
	got := modernPC.do(t, job{
		text:   fileProgram(body, "sub/same start 1`.txt", "in the small one`.txt"),
		layout: images.Layout{Format: images.Floppy160K, Files: []images.File{{Name: "sub", Folder: true}}},
	})
	// The folder grows; the root's 64 entries run out; then so do descriptors.
	if got.output != lines("3 -28 17 -24") {
		t.Errorf("got %q", got.output)
	}
	checkDisk(t, got.disk, map[string][]byte{
		"sub/same start 1a.txt": []byte("a"), "sub/same start 1l.txt": []byte("l"), "in the small onet.txt": []byte("t"),
	})
}
