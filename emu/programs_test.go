package emu

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func needTool(t *testing.T, name string) string {
	t.Helper()
	needLinuxHost(t)
	path, err := exec.LookPath(name)
	if err != nil {
		t.Skipf("needs %s", name)
	}
	return path
}

func compileC(t *testing.T, compiler, source string, flags ...string) string {
	t.Helper()
	program := filepath.Join(t.TempDir(), "program")
	args := append([]string{"-w", "-o", program, source}, flags...)
	if output, err := exec.CommandContext(t.Context(), needTool(t, compiler), args...).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", compiler, err, output)
	}
	return program
}

// expectAsNative runs a program natively and emulated, each in a new folder, and compares output and status.
func expectAsNative(t *testing.T, engine Engine, newFolder func() string, input string, argv ...string) {
	t.Helper()
	env := []string{"GREETING=hello", "TZ=UTC0"}
	native := exec.CommandContext(t.Context(), argv[0], argv[1:]...)
	native.Dir, native.Env, native.Stdin = newFolder(), env, strings.NewReader(input)
	want, err := native.Output()
	if _, exited := errors.AsType[*exec.ExitError](err); err != nil && !exited || len(want) == 0 {
		t.Fatalf("natively it printed %q: %v", want, err)
	}
	executable, err := os.ReadFile(argv[0])
	if err != nil {
		t.Fatal(err)
	}
	got := run(t, executable, ProcessOptions{
		Engine: engine, Path: argv[0], Args: argv, Env: env, WorkDir: newFolder(), Stdin: strings.NewReader(input),
	})
	if got.Status != native.ProcessState.ExitCode() || got.log != "" {
		t.Errorf("engine %d: status %d, natively %d\n%s%s", engine, got.Status, native.ProcessState.ExitCode(), got.log, got.Report)
	}
	gotLines, wantLines := strings.Split(got.output+"\n(end)", "\n"), strings.Split(string(want)+"\n(end)", "\n")
	for i, shown := 0, 0; i < min(len(gotLines), len(wantLines)) && shown < 10; i++ {
		if gotLines[i] != wantLines[i] {
			t.Errorf("engine %d: line %d is %.200q, natively %.200q", engine, i+1, gotLines[i], wantLines[i])
			shown++
		}
	}
}

func TestCProgramsRunAsNatively(t *testing.T) {
	for _, c := range []struct{ source, compiler, linking string }{
		{"testdata/linux/syscalls.c", "gcc", "-static-pie"},
		{"testdata/linux/syscalls.c", "gcc", "-pie"},
		{"testdata/linux/syscalls.c", "musl-gcc", "-static"},
		{"testdata/linux/manual.c", "gcc", "-static"},
		{"testdata/linux/files.c", "gcc", "-static"},
		{"testdata/linux/files.c", "musl-gcc", "-pie"},
		{"testdata/linux/maths.c", "gcc", "-no-pie"},
		{"testdata/linux/maths.c", "musl-gcc", "-pie"},
		{"../tools/testdata/bench/work.c", "gcc", "-static"},
		{"../tools/testdata/bench/work.c", "musl-gcc", "-static"},
		{"../tools/testdata/bench/work.c", "gcc", "-pie"},
	} {
		t.Run(filepath.Base(c.source)+" "+c.compiler+" "+c.linking, func(t *testing.T) {
			program := compileC(t, c.compiler, c.source, "-O2", c.linking, "-lm")
			expectAsNative(t, EngineAuto, t.TempDir, "", program, "two words")
			if filepath.Base(c.source) != "work.c" { // which takes the interpreter seconds
				expectAsNative(t, EngineInterpreter, t.TempDir, "", program, "two words")
			}
		})
	}
}

func TestToolsRunAsNatively(t *testing.T) {
	var input bytes.Buffer
	for i := range 2000 {
		fmt.Fprintf(&input, "%d line %x\n", i*7919%2003, i*i)
	}
	dir := t.TempDir()
	if err := os.MkdirAll(filepath.Join(dir, "folder", "inner"), 0o755); err != nil {
		t.Fatal(err)
	}
	writeFile(t, filepath.Join(dir, "folder", "lines"), input.Bytes())
	for _, command := range [][]string{
		{"busybox", "sort", "-n"},
		{"busybox", "sha256sum", "folder/lines"},
		{"busybox", "gzip", "-c"},
		{"busybox", "bzip2", "-c"},
		{"busybox", "awk", `{ sum += $1 / 7 } END { printf "%d %.6f\n", NR, sum }`},
		{"busybox", "sed", "-e", `s/\([0-9]*\) line/<\1>/`, "folder/lines"},
		{"busybox", "ls", "-lnR", "."},
		{"busybox", "find", "."},
		{"busybox", "tail", "-n", "3", "folder/lines", "missing"},
		{"busybox", "sh", "-c", `while read n rest; do total=$((total + n)); done; echo $total; exit 3`},
		{"ls", "-lnR", "folder"},
		{"sort", "-g", "folder/lines"},
		{"cp", "-v", "folder/lines", "/dev/null"},
		{"grep", "-c", "line [a-f]"},
	} {
		t.Run(command[0]+" "+command[1], func(t *testing.T) {
			command[0] = needTool(t, command[0])
			for _, engine := range []Engine{EngineInterpreter, EngineJIT} {
				expectAsNative(t, engine, func() string { return dir }, input.String(), command...)
			}
		})
	}
}

func TestFaultReportHasSourceLine(t *testing.T) {
	source := filepath.Join(t.TempDir(), "crash.c")
	writeFile(t, source, []byte("#include <stdlib.h>\nvoid store(int *p) {\n\t*p = 1;\n}\nint main(int argc, char **argv) { if (argc > 1) abort(); store((int *)16); }\n"))
	executable, err := os.ReadFile(compileC(t, "gcc", source, "-g", "-pie"))
	if err != nil {
		t.Fatal(err)
	}
	got := run(t, executable, ProcessOptions{})
	got.expect(t, 139, "SIGSEGV", "write to address 0x10,", "mov dword [rax], ", "crash.c:3", "store")
	run(t, executable, ProcessOptions{Args: []string{"crash", "abort"}}).expect(t, 134, "SIGABRT", "in libc.so.6 at", "called from", "crash.c:5, in main")
}
