package stage4_test

import (
	"bytes"
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/boot"
	"example.com/bootlab/emu"
	"example.com/bootlab/images"
	"example.com/bootlab/tools/internal/lang/stage4"
	description "example.com/bootlab/tools/internal/machine"
	driver "example.com/bootlab/tools/internal/qemu"
)

const runLimit = 60 * time.Second

// job is a program and what it is run with.
type job struct {
	text, input string
	layout      images.Layout // of the boot disk; on Linux its files are in the current folder
}

type outcome struct {
	output string
	status int
	disk   []byte
}

// machine is one way to run a program.
type machine struct {
	name   string
	target stage4.Target
	run    func(t *testing.T, p *stage4.Program, j job) outcome
}

var (
	native   = machine{"native", stage4.Linux, runNatively}
	emulated = machine{"emulated", stage4.Linux, runEmulated}
	modernPC = machine{"modern", stage4.Boot, runOn(emu.ModelModern)}
	oldPC    = machine{"8086", stage4.Boot, runOn(emu.Model8086)}
	qemu     = machine{"qemu", stage4.Boot, runInQEMU}

	bothTargets = []machine{native, emulated, oldPC}
)

func compile(t *testing.T, text string, target stage4.Target) *stage4.Program {
	t.Helper()
	p, err := stage4.Compile(source.New("test.s4", []byte(text)), target)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func (m machine) do(t *testing.T, j job) outcome {
	t.Helper()
	return m.run(t, compile(t, j.text, m.target), j)
}

// expect runs a job on each machine.
func expect(t *testing.T, machines []machine, j job, output string, status int) {
	t.Helper()
	for _, m := range machines {
		t.Run(m.name, func(t *testing.T) {
			got := m.do(t, j)
			if got.output != output || got.status != status {
				t.Errorf("got status %d and\n%s\nwant status %d and\n%s", got.status, got.output, status, output)
			}
		})
	}
}

func need(t *testing.T, tool string) string {
	t.Helper()
	for _, name := range []string{tool, "/usr/sbin/" + tool} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	t.Skipf("%s is not installed", tool)
	return ""
}

func write(t *testing.T, path string, data []byte) string {
	t.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, data, 0o777)); err != nil {
		t.Fatal(err)
	}
	return path
}

func read(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// execute returns what a command prints, and its status as a shell gives it.
func execute(t *testing.T, dir, input, name string, args ...string) outcome {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), runLimit)
	defer cancel()
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Dir, cmd.Stdin = dir, strings.NewReader(input)
	output, err := cmd.CombinedOutput()
	if cmd.ProcessState == nil || ctx.Err() != nil {
		t.Fatalf("%s: %v\n%s", name, err, output)
	}
	wait, ok := cmd.ProcessState.Sys().(syscall.WaitStatus)
	if ok && wait.Signaled() {
		return outcome{output: string(output), status: emu.StatusSignal + int(wait.Signal())}
	}
	return outcome{output: string(output), status: cmd.ProcessState.ExitCode()}
}

func folderWith(t *testing.T, files []images.File) string {
	t.Helper()
	dir := t.TempDir()
	for _, f := range files {
		write(t, filepath.Join(dir, f.Name), f.Data)
	}
	return dir
}

func needNativeHost(t *testing.T) {
	t.Helper()
	if runtime.GOOS != "linux" || runtime.GOARCH != "amd64" {
		t.Skip("the host is not x86-64 Linux")
	}
}

func runNatively(t *testing.T, p *stage4.Program, j job) outcome {
	needNativeHost(t)
	return execute(t, folderWith(t, j.layout.Files), j.input, write(t, filepath.Join(t.TempDir(), "program"), p.Code))
}

func runEmulated(t *testing.T, p *stage4.Program, j job) outcome {
	var output bytes.Buffer
	process, err := emu.NewProcess(p.Code, emu.ProcessOptions{
		Args: []string{"program"}, WorkDir: folderWith(t, j.layout.Files), Limits: emu.Limits{Timeout: runLimit},
		Stdin: strings.NewReader(j.input), Stdout: &output, Stderr: &output,
	})
	if err != nil {
		t.Fatal(err)
	}
	defer process.Close()
	result, err := process.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return outcome{output: output.String(), status: result.Status}
}

func bootDisk(t *testing.T, kernel []byte, layout images.Layout) []byte {
	t.Helper()
	layout.Files = append([]images.File{{Name: boot.KernelName, Data: kernel}}, layout.Files...)
	disk, err := boot.LoaderDisk(layout)
	if err != nil {
		t.Fatal(err)
	}
	return disk
}

// anyPC is ours or QEMU's.
type anyPC interface {
	Run(context.Context, emu.Until) (emu.Stop, error)
	Disk() ([]byte, bool)
	Close() error
}

func bootAndRun(t *testing.T, p *stage4.Program, j job, start func([]byte, emu.PCOptions) (anyPC, error)) outcome {
	var output bytes.Buffer
	pc, err := start(bootDisk(t, p.Code, j.layout), emu.PCOptions{
		Limits: emu.Limits{Timeout: runLimit}, Debug: p.Debug, Keyboard: strings.NewReader(j.input + "\x04"), Teletype: &output, Log: &output,
	})
	if err != nil {
		t.Fatal(err)
	}
	defer pc.Close()
	result, err := pc.Run(t.Context(), emu.Until{})
	if err != nil {
		t.Fatal(err)
	}
	disk, _ := pc.Disk()
	return outcome{output.String() + result.Report, result.Status, disk}
}

func runOn(model emu.Model) func(*testing.T, *stage4.Program, job) outcome {
	return func(t *testing.T, p *stage4.Program, j job) outcome {
		return bootAndRun(t, p, j, func(disk []byte, options emu.PCOptions) (anyPC, error) {
			options.Model = model
			return emu.NewPC(disk, options)
		})
	}
}

func runInQEMU(t *testing.T, p *stage4.Program, j job) outcome {
	if _, err := driver.FindSystem(); err != nil {
		t.Skip(err)
	}
	return bootAndRun(t, p, j, func(disk []byte, options emu.PCOptions) (anyPC, error) {
		config := description.ForDisk(disk)
		config.Typed = j.input + description.CtrlD
		config.Timeout = &options.Limits.Timeout
		return driver.NewPC(t.Context(), config, options)
	})
}

// withShow makes a whole program of the body of main and any further functions.
// show prints a number in decimal.
func withShow(body string) string {
	return "main()\nsyscall(60, 0)\n" + showFunction + "function main\n" + body + "\nreturn\n"
}

const showFunction = `function show
	argument n
	global 24 show_digits
	local p
	local length
	local rest
	local digit
	p = &show_digits + 23
	*1p = 10
	length = 1
	rest = n
	:show_digit
		digit = rest % 10
		if digit >= 0 goto show_store
		digit = 0 - digit
		:show_store
		p -= 1
		length += 1
		*1p = digit + '0
		rest /= 10
		if rest != 0 goto show_digit
	if n >= 0 goto show_write
	p -= 1
	length += 1
	*1p = '-
	:show_write
	syscall(1, 1, p, length)
	return
`

// lines turns values that are separated by spaces into what show prints.
func lines(values string) string { return strings.Join(strings.Fields(values), "\n") + "\n" }
