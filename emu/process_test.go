package emu

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"example.com/bootlab/asm"
	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu/internal/jit"
)

func assemble(t testing.TB, file *source.File) []byte {
	t.Helper()
	program, err := asm.Assemble(file, asm.Options{IncludeDirs: []string{"testdata/linux"}})
	if err != nil {
		t.Fatal(err)
	}
	return program.Code
}

func assembleFile(t testing.TB, path string) []byte {
	t.Helper()
	file, err := source.Read(path)
	if err != nil {
		t.Fatal(err)
	}
	return assemble(t, file)
}

// program makes an executable of lines that are parted by semicolons.
func program(t testing.TB, lines string) []byte {
	t.Helper()
	return assemble(t, source.New("test.asm", []byte("%include 'program.inc'\n"+strings.ReplaceAll(lines, ";", "\n"))))
}

func writeFile(t *testing.T, path string, data []byte) {
	t.Helper()
	if err := os.WriteFile(path, data, 0o755); err != nil {
		t.Fatal(err)
	}
}

func newProcess(t *testing.T, executable []byte, opts ProcessOptions) *Process {
	t.Helper()
	p, err := NewProcess(executable, opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = p.Close() })
	return p
}

type outcome struct {
	Result
	output, log string
}

func run(t *testing.T, executable []byte, opts ProcessOptions) outcome {
	t.Helper()
	var output, log strings.Builder
	if opts.Log = &log; opts.Stdout == nil {
		opts.Stdout = &output
	}
	result, err := newProcess(t, executable, opts).Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return outcome{result, output.String(), log.String()}
}

func (o outcome) expect(t *testing.T, status int, phrases ...string) {
	t.Helper()
	if o.Status != status {
		t.Errorf("status %d, want %d\n%s%s", o.Status, status, o.log, o.Report)
	}
	for _, phrase := range phrases {
		if strings.Count(o.log, phrase) != 1 && !strings.Contains(o.Report, phrase) {
			t.Errorf("want %q once in:\n%s%s", phrase, o.log, o.Report)
		}
	}
}

func TestEndings(t *testing.T) {
	for _, c := range []struct {
		code   string
		status int
		phrase string
	}{
		{"mov al, [0x1234]", 139, "a read from address 0x1234, which is not mapped"},
		{"mov [file], al", 139, "a write to address 0x400000, which is not writable"},
		{"jmp BUFFER", 139, "a jump to address 0x500000, which is not executable"},
		{"sys 10, BUFFER, 4096, 0; mov al, [BUFFER]", 139, "cannot be read"},
		{"call start", 139, "past the end of the 8 MiB stack"},
		{"hlt", 139, "hlt"},
		{"xor ecx, ecx; div ecx", 136, "SIGFPE"},
		{"ud2", 132, "SIGILL"},
		{"popcnt eax, eax", 132, "-march=x86-64"},
		{"mov eax, 1; mov ebx, 9; int 0x80", 9, ""},
		{"mov eax, 4; mov ebx, 1; mov ecx, file; mov edx, 3; int 0x80; sys 60, rax", 3, ""},
		{"mov eax, 102; int 0x80; exit_errno", 38, "i386_syscall_102 failed with ENOSYS"},
		{"int 0x21", 139, "cannot use int 0x21"},
		{"mov dword [BUFFER], -1; sys 35, BUFFER; jmp start", StatusLimit, "would wait in nanosleep for ever"},
		{"int3", 133, "SIGTRAP"},
		{"sys 39; sys 62, rax, 15", 143, "SIGTERM"},
		{"sys 34", StatusLimit, "would wait in pause for ever"},
		{"sys 57; sys 57; exit_errno", 38, "fork failed with ENOSYS"},
		{"sys 213; sys 213; exit_errno", 38, "epoll_create failed with ENOSYS"},
		{"sys 41, 2, 1; exit_errno", 97, "no network"},
		{"sys 9, 0, 5<<30, 3, 0x22; exit_errno", 12, "the limit is 4096 MiB"},
		{"sys 32, 0; test eax, eax; jns start; exit_errno", 24, "limit of 1024 open files"},
	} {
		t.Run(c.code, func(t *testing.T) {
			run(t, program(t, c.code), ProcessOptions{}).expect(t, c.status, c.phrase)
		})
	}
}

const copyBytes = "sys 0, 0, BUFFER, 1; test eax, eax; jle done; sys 1, 1, BUFFER, 1; jmp start; done: exit_errno"

func TestBytesPassOneByOne(t *testing.T) {
	text := strings.Repeat("0123456789\n", 20_000)
	// A MultiReader might block, so it is read in the background.
	if got := run(t, program(t, copyBytes), ProcessOptions{Stdin: io.MultiReader(strings.NewReader(text))}); got.output != text {
		t.Errorf("%d of %d bytes came out", len(got.output), len(text))
	}
}

func TestInputIsLeftForTheNextReader(t *testing.T) {
	path := filepath.Join(t.TempDir(), "input")
	writeFile(t, path, []byte("abcdef"))
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	for _, input := range []io.Reader{file, strings.NewReader("abcdef")} {
		run(t, program(t, "sys 0, 0, BUFFER, 2; sys 60"), ProcessOptions{Stdin: input})
		if rest, _ := io.ReadAll(input); string(rest) != "cdef" {
			t.Errorf("%T has %q left", input, rest)
		}
	}
}

func TestOutputKeepsItsOrder(t *testing.T) {
	var both strings.Builder
	code := "sys 1, 1, file+1, 1; sys 1, 2, file+2, 1; sys 1, 1, file+3, 1; sys 60"
	_, err := newProcess(t, program(t, code), ProcessOptions{Stdout: &both, Stderr: &both}).Run(t.Context())
	if err != nil || both.String() != "ELF" {
		t.Errorf("got %q, %v", both.String(), err)
	}
}

func TestLostOutput(t *testing.T) {
	reader, writer := io.Pipe()
	_ = reader.Close()
	got := run(t, program(t, "sys 1, 1, file, 4; jmp start"), ProcessOptions{Stdout: writer})
	if got.Status != 141 || got.Report != "" {
		t.Errorf("a closed pipe gave %+v", got.Result)
	}
	reader, writer = io.Pipe()
	_ = reader.CloseWithError(errors.New("broken"))
	if _, err := newProcess(t, program(t, "sys 1, 1, file, 4; sys 60"), ProcessOptions{Stdout: writer}).Run(t.Context()); err == nil {
		t.Error("a failed write went unreported")
	}
}

func TestRunsCanBeStopped(t *testing.T) {
	for name, code := range map[string]string{
		"spinning": "jmp start",
		"reading":  copyBytes,
		"polling":  "mov byte [BUFFER+4], 1; sys 7, BUFFER, 1, -1; sys 60",
		"writing":  "sys 1, 1, BUFFER, 4096; jmp start",
		"exiting":  "sys 1, 1, BUFFER, 1; sys 60",
	} {
		t.Run(name, func(t *testing.T) {
			silent, _ := io.Pipe()
			unread, writer := io.Pipe()
			defer silent.Close()
			defer unread.Close()
			opts := ProcessOptions{Stdin: silent, Stdout: writer, Limits: Limits{Timeout: 10 * time.Millisecond}}
			run(t, program(t, code), opts).expect(t, StatusLimit, "10ms")

			ctx, cancel := context.WithCancelCause(t.Context())
			cause := errors.New("Ctrl-C")
			time.AfterFunc(opts.Limits.Timeout, func() { cancel(cause) })
			opts.Limits = Limits{}
			if _, err := newProcess(t, program(t, code), opts).Run(ctx); !errors.Is(err, cause) {
				t.Errorf("a cancelled run returned %v", err)
			}
		})
	}
}

func TestStepLimitIsExact(t *testing.T) {
	for _, engine := range []Engine{EngineInterpreter, EngineJIT} {
		got := run(t, program(t, "sys 39; jmp start"), ProcessOptions{Engine: engine, Limits: Limits{MaxSteps: 200_003}})
		if got.Status != StatusLimit || got.Steps != 200_003 {
			t.Errorf("engine %d: status %d after %d steps", engine, got.Status, got.Steps)
		}
	}
}

func TestTimeIsVirtualAndRunsRepeat(t *testing.T) {
	code := program(t, "mov dword [BUFFER], 3600; sys 35, BUFFER; sys 228, 0, BUFFER; sys 318, BUFFER+16, 16; sys 1, 1, BUFFER, 32; sys 60")
	opts := ProcessOptions{Env: []string{"SOURCE_DATE_EPOCH=1000"}}
	first, second := run(t, code, opts), run(t, code, opts)
	if random := run(t, code, ProcessOptions{}).output[16:]; random == run(t, code, ProcessOptions{}).output[16:] {
		t.Errorf("with no date given, two runs had the random bytes %x", random)
	}
	if seconds := le.Uint64([]byte(first.output)); seconds != 4600 || first != second || le.Uint64([]byte(first.output[16:])) == 0 {
		t.Errorf("at %d s, got %x and then %x", seconds, first.output, second.output)
	}
}

func TestProcessesRunSideBySide(t *testing.T) {
	code := program(t, copyBytes)
	for i := range 32 {
		text := strings.Repeat(fmt.Sprint(i, " "), 500)
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			t.Parallel()
			if got := run(t, code, ProcessOptions{Stdin: strings.NewReader(text)}); got.output != text {
				t.Errorf("got %.40q", got.output)
			}
		})
	}
}

func TestSyscallTrace(t *testing.T) {
	code := "sys 2, name, 0x80000; sys 9, 0, 4096, 3, 0x22, -1; sys 1, 1, file, 6;" +
		"sys 302, 0, 3, 0, BUFFER; sys 293, BUFFER, 0x80000; sys 231, 2; name: db 'missing', 0"
	const want = `open("missing", O_RDONLY|O_CLOEXEC)     = -1 ENOENT (No such file or directory)
mmap(NULL, 4096, PROT_READ|PROT_WRITE, MAP_PRIVATE|MAP_ANONYMOUS, -1, 0) = 0xff6ef000
write(1, "\177ELF\2\1", 6)              = 6
prlimit64(0, RLIMIT_STACK, NULL, {rlim_cur=8192*1024, rlim_max=8192*1024}) = 0
pipe2([3, 4], O_CLOEXEC)                = 0
exit_group(2)                           = ?
+++ exited with 2 +++
`
	if got := run(t, program(t, code), ProcessOptions{TraceSyscalls: true}); got.log != want {
		t.Errorf("got\n%swant\n%s", got.log, want)
	}
}

func TestMemoryBeyondTheTranslatorIsNamed(t *testing.T) {
	const warning = "--memory 31G or less"
	for memory, want := range map[uint64]bool{31 << 30: false, 32 << 30: jit.Supported} {
		got := run(t, program(t, "sys 60"), ProcessOptions{Engine: EngineJIT, Memory: memory})
		if strings.Contains(got.log, warning) != want {
			t.Errorf("with %d GiB the log is %q", memory>>30, got.log)
		}
	}
}
