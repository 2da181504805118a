package linux

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.com/bootlab/emu/internal/cpu"
)

// try makes a call whose first arguments are strings, and returns its result.
func try(t *testing.T, p *Process, number uint64, texts []string, numbers ...uint64) int64 {
	t.Helper()
	var args []uint64
	for i, text := range texts {
		args = append(args, stackTop-stackSize+uint64(i)*maxPath)
		if err := p.writeGuest(args[i], append([]byte(text), 0)); err != nil {
			t.Fatal(err)
		}
	}
	args = append(args, numbers...)
	for i, register := range []int{cpu.DI, cpu.SI, cpu.DX, cpu.R10, cpu.R8, cpu.R9}[:len(args)] {
		p.CPU.Regs[register] = args[i]
	}
	p.CPU.Regs[cpu.AX] = number
	if err := errors.Join(p.syscall(), p.flushAll()); err != nil {
		t.Fatal(err)
	}
	return int64(p.CPU.Regs[cpu.AX])
}

// testTree makes the folders work, granted, secret and library, each with a file.
func testTree(t *testing.T) string {
	t.Helper()
	top, err := canonical(t.TempDir())
	for _, dir := range []string{"work", "work-too", "granted", "secret", "library"} {
		err = errors.Join(err, os.Mkdir(filepath.Join(top, dir), 0o755), os.WriteFile(filepath.Join(top, dir, "file"), []byte(dir), 0o644))
	}
	if err != nil {
		t.Fatal(err)
	}
	for link, target := range map[string]string{
		"out": "../secret", "absolute": top + "/secret/file", "dangling": "../secret/new", "over": top + "/granted/file",
	} {
		if err := os.Symlink(target, filepath.Join(top, "work", link)); err != nil {
			t.Skipf("needs symbolic links: %v", err)
		}
	}
	return top
}

func TestConfinement(t *testing.T) {
	const open, stat, access, truncate, chdir, rename, mkdir, link, unlink, symlink, chmod = 2, 4, 21, 76, 80, 82, 83, 86, 87, 88, 90
	const create, buffer = oCreate | oWriteOnly, stackTop - stackSize/2
	top := testTree(t)
	for _, c := range []struct {
		number   uint64
		paths    string
		argument uint64
		needs    string // the folder that a refusal names
	}{
		{open, "file", oReadWrite, ""},
		{open, "../work/./file", 0, ""},
		{open, "TOP/granted/file", oReadWrite, ""},
		{open, "over", 0, ""},
		{open, "../library/file", 0, ""},
		{stat, "..", buffer, ""},
		{symlink, "../secret/file made", 0, ""},
		{open, "made", 0, "secret"},
		{open, "../secret/file", 0, "secret"},
		{open, "../secret/no/such/file", 0, "secret"},
		{open, "../work-too/file", 0, "work-too"},
		{open, "..", 0, "."},
		{stat, "../secret/../work/file", buffer, "secret"},
		{open, "out/file", 0, "secret"},
		{open, "absolute", 0, "secret"},
		{open, "dangling", create, "secret"},
		{open, "../library/file", oTruncate, "library"},
		{open, "../library/new", oCreate, "library"},
		{stat, "out/file", buffer, "secret"},
		{access, "absolute", 0, "secret"},
		{access, "../library/file", 2, "library"},
		{truncate, "absolute", 0, "secret"},
		{chmod, "absolute", 0, "secret"},
		{chmod, "../library/file", 0, "library"},
		{chdir, "out", 0, "secret"},
		{mkdir, "out/new", 0o777, "secret"},
		{unlink, "out/file", 0, "secret"},
		{rename, "file out/new", 0, "secret"},
		{rename, "out/file new", 0, "secret"},
		{link, "out/file new", 0, "secret"},
		{symlink, "file out/new", 0, "secret"},
	} {
		var log strings.Builder
		p := newTestProcess(t, executable(exitWith7, nil), Config{WorkDir: top + "/work", Dirs: []string{top + "/granted"}, Log: &log})
		library, err := openFolder(top + "/library")
		if err != nil {
			t.Fatal(err)
		}
		p.sandbox.libraries = []*folder{library}
		paths := strings.Fields(c.paths)
		paths[0] = strings.Replace(paths[0], "TOP", guestPath(top), 1)
		result := try(t, p, c.number, paths, c.argument)
		if c.needs == "" && (result < 0 || log.Len() > 0) ||
			c.needs != "" && (result != -int64(eACCES) || !strings.Contains(log.String(), "--dir "+filepath.Join(top, c.needs)+" would")) {
			t.Errorf("%s %s = %d, with the warning %q", calls[c.number].name, c.paths, result, log.String())
		}
	}
	for _, dir := range []string{"secret", "library"} {
		entries, _ := os.ReadDir(filepath.Join(top, dir))
		data, _ := os.ReadFile(filepath.Join(top, dir, "file"))
		if len(entries) != 1 || string(data) != dir {
			t.Errorf("%s was changed", dir)
		}
	}
}

func TestSearchForSettingsFindsNothing(t *testing.T) {
	const open = 2
	top := guestPath(testTree(t))
	if err := os.WriteFile(hostPath(top+"/secret/.settings"), nil, 0o644); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		path, argument string
		flags          uint64
		want           errno
		warns          bool
	}{
		{path: top + "/secret/.settings", want: eNOENT, warns: true},
		{path: top + "/secret/.missing", want: eNOENT},
		{path: top + "/library/file", want: eNOENT, warns: true},
		{path: "/etc/no-such-settings", want: eNOENT},
		{path: "/etc/no-such-settings", argument: "if=/etc/no-such-settings", want: eACCES, warns: true},
		{path: top + "/secret/.missing", flags: oCreate, want: eACCES, warns: true},
		{path: top + "/secret/file", want: eACCES, warns: true},
		{path: "/etc/passwd", want: eACCES, warns: true},
	} {
		var log strings.Builder
		p := newTestProcess(t, executable(exitWith7, nil), Config{
			WorkDir: hostPath(top + "/work"), Args: []string{"program", c.argument}, Env: []string{"PERL5LIB=" + top + "/library"}, Log: &log,
		})
		result := try(t, p, open, []string{c.path}, c.flags)
		if result != -int64(c.want) || c.warns != (log.Len() > 0) {
			t.Errorf("%+v: open gave %d, with the warning %q", c, result, log.String())
		}
	}
}

func TestRemovedFolderLeadsNowhereElse(t *testing.T) {
	const stat, chdir, mkdir, rmdir, symlink = 4, 80, 83, 84, 88
	top := testTree(t)
	p := newTestProcess(t, executable(exitWith7, nil), Config{WorkDir: top + "/work"})
	inner := guestPath(top) + "/work/inner"
	failed := try(t, p, mkdir, []string{inner}, 0o777) | try(t, p, chdir, []string{inner}) |
		try(t, p, rmdir, []string{inner}) | try(t, p, symlink, []string{"../secret", inner})
	result := try(t, p, stat, []string{"file"}, stackTop-stackSize/2)
	if failed != 0 || result != -int64(eACCES) {
		t.Errorf("the preparation gave %d, and stat %d", failed, result)
	}
}

func TestNoFolderGrantsTheHostsProcesses(t *testing.T) {
	s := sandbox{granted: []*folder{{path: "/"}}}
	for _, name := range []string{"/proc/123/mem", "/proc/self/mem", "/dev/fd"} {
		if s.folderOf(name) != nil {
			t.Errorf("%s is within reach", name)
		}
	}
	if s.folderOf("/proc/cpuinfo") == nil {
		t.Error("the rest of /proc is out of reach")
	}
}

// FuzzSyscalls makes calls with numbers and pointers at random. None may panic, or reach outside the folder.
func FuzzSyscalls(f *testing.F) {
	f.Add([]byte{2, 0, 3, 12, 0, 0, 0, 1, 1, 6, 3, 8, 0, 0, 9, 0, 0, 8, 3, 1, 6, 0, 11, 0, 9, 8, 0, 0, 0, 0})
	for number := range len(calls) {
		f.Add([]byte{byte(number), byte(number >> 8), 3, 4, 8, 1, 9, 0})
	}
	const text = stackTop - stackSize
	values := [...]uint64{0, 1, 2, text, text + 8, text + 2048, 3, 4, pageSize, testBase, 1<<64 - 1, 1 << 63, oCreate | oReadWrite, workDirFD, 0x22, 1 << 40}
	f.Fuzz(func(t *testing.T, script []byte) {
		top := t.TempDir()
		work := filepath.Join(top, "work")
		if err := os.Mkdir(work, 0o755); err != nil {
			t.Fatal(err)
		}
		defer os.Chmod(work, 0o755) //nolint:errcheck // the removal of the folder reports it
		p := newTestProcess(t, executable(exitWith7, nil), Config{WorkDir: work, Memory: 32 << 20, TraceSyscalls: true})
		_ = p.writeGuest(text, []byte("name\x00\x00\x00\x00../name\x00"))
		for ; len(script) >= 8 && p.end == nil; script = script[8:] {
			var args []uint64
			for _, choice := range script[2:8] {
				args = append(args, values[int(choice)%len(values)])
			}
			try(t, p, uint64(le.Uint16(script))%512, nil, args...)
		}
		entries, _ := os.ReadDir(top)
		if len(entries) != 1 {
			t.Errorf("outside the guest's folder there is %v", entries)
		}
	})
}
