//go:build unix

package main

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"example.com/bootlab/asm"
	"example.com/bootlab/asm/source"
)

const exitDevice = " -device isa-debug-exit,iobase=0xf4,iosize=4"

// guestFiles are what each command line finds in its folder.
var guestFiles = sync.OnceValues(func() (map[string][]byte, error) {
	files := map[string][]byte{"one,two": []byte("1"), "three": []byte("3")}
	for name, build := range map[string]struct {
		source, defines string
		size            int
	}{
		"a.img": {"report", "NAME='a'", 1440 << 10}, "b.img": {"report", "NAME='b'", 1 << 20}, "c,d.img": {"report", "NAME='c'", 1 << 20},
		"reset.img": {"report", "NAME='r' END=reset", 4096}, "triple.img": {"report", "NAME='t' END=triple", 4096},
		"again.img": {"report", "NAME='g' END=again", 4096}, "halt.img": {"report", "NAME='h' END=halt", 4096},
		"echo.img": {"report", "NAME='e' ECHO", 4096}, "kernel": {"kernel", "", 0},
		"loaded.img": {"report", "NAME='l' LOADED=0x200000", 4096}, "mouse.img": {"mouse", "BYTES=16", 4096},
	} {
		text, err := os.ReadFile("testdata/qemu/" + build.source + ".asm")
		if err != nil {
			return nil, err
		}
		program, err := asm.Assemble(source.New(name, text), asm.Options{Defines: strings.Fields(build.defines)})
		if err != nil {
			return nil, err
		}
		files[name] = append(program.Code, make([]byte, max(build.size-len(program.Code), 0))...)
	}
	return files, nil
})

// emulator is bootlab or QEMU, running in a folder of its own.
type emulator struct {
	*exec.Cmd
	t      *testing.T
	stdin  io.WriteCloser
	stdout *bufio.Reader
	stderr strings.Builder
	said   []byte
}

// startEmulator takes ~ in an argument for a space.
func startEmulator(t *testing.T, program, line string) *emulator {
	t.Helper()
	files, err := guestFiles()
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	words := strings.Fields(program + " -nic none " + line)
	for i := range words {
		words[i] = strings.ReplaceAll(words[i], "~", " ")
	}
	e := &emulator{Cmd: exec.CommandContext(ctx, words[0], words[1:]...), t: t}
	e.Dir = t.TempDir()
	e.Stderr = &e.stderr
	for name, data := range files {
		if strings.Contains(strings.ReplaceAll(line, ",,", ","), name) {
			e.check(os.WriteFile(filepath.Join(e.Dir, name), data, 0o666))
		}
	}
	e.stdin, err = e.StdinPipe()
	e.check(err)
	stdout, err := e.StdoutPipe()
	e.check(err)
	e.stdout = bufio.NewReader(stdout)
	e.check(e.Start())
	t.Cleanup(func() {
		cancel()
		_ = e.Wait() // it may have been waited for
	})
	return e
}

func (e *emulator) check(err error) {
	e.t.Helper()
	if err != nil {
		e.t.Fatal(err)
	}
}

func (e *emulator) send(text string) {
	e.t.Helper()
	_, err := io.WriteString(e.stdin, text)
	e.check(err)
}

// await reads up to a text, and returns what has come since the last time.
func (e *emulator) await(text string) string {
	e.t.Helper()
	start := len(e.said)
	for !bytes.HasSuffix(e.said[start:], []byte(text)) {
		b, err := e.stdout.ReadByte()
		if err != nil {
			e.t.Fatalf("no %q after %q, but status %d and %s", text, e.said[start:], e.finish(), &e.stderr)
		}
		e.said = append(e.said, b)
	}
	return string(e.said[start:])
}

func (e *emulator) finish() (status int) {
	rest, _ := io.ReadAll(e.stdout) // what is missing shows
	e.said = append(e.said, rest...)
	_ = e.Wait() // the status tells
	return e.ProcessState.ExitCode()
}

// files returns the contents of all in its folder.
func (e *emulator) files() map[string]string {
	e.t.Helper()
	entries, err := os.ReadDir(e.Dir)
	e.check(err)
	files := map[string]string{}
	for _, entry := range entries {
		files[entry.Name()] = strings.TrimRight(readPage(e.t, filepath.Join(e.Dir, entry.Name())), "\x00")
	}
	return files
}

func realQEMU(t *testing.T) string {
	t.Helper()
	version, err := exec.CommandContext(t.Context(), qemu32, "-version").Output()
	if err != nil || bytes.Contains(version, []byte("bootlab")) {
		t.Skip(qemu32, "is not installed")
	}
	return qemu32
}

// reportEnd is the end of the first line of report.asm.
const reportEnd = "x\r\n"

// Both programs must give the same output, files and status.
func TestQEMUCommandLines(t *testing.T) {
	theirProgram := realQEMU(t)
	typeAfterPrompt := func(e *emulator) {
		e.await(reportEnd)
		e.send("\x01\x01typed\r\n\xFE.")
	}
	endWith := func(signal syscall.Signal) func(*emulator) {
		return func(e *emulator) {
			e.await(reportEnd + "\x00")
			e.check(e.Process.Signal(signal))
		}
	}
	for _, c := range []struct {
		line   string
		status int
		drive  func(*emulator)
	}{
		{line: "b.img -serial stdio"},
		{line: "-fda a.img -serial stdio -m 24 -rtc base=1999-12-31T10:00:00" + exitDevice, status: 33},
		{line: "-fda a.img -hda b.img -debugcon stdio -m size=1.5G -device isa-debug-exit", status: 131},
		{line: "-fda a.img -hda b.img -hdd c,d.img -boot a -parallel stdio -serial none -m 8200k"},
		{line: "-drive file=b.img,index=1,format=raw -drive file=c,,d.img,index=0,media=disk -serial file:log,1 -serial file:log2 -smp 2"},
		{line: "-drive file=a.img,if=floppy,format=raw,readonly=on -serial stdio -M pc,accel=tcg -name test --no-reboot"},
		{line: "-snapshot -drive file=b.img,format=raw -debugcon file:log -global isa-debugcon.iobase=0x403"},
		{line: "-drive id=d,if=none,file=b.img,format=raw,snapshot=on -device ide-hd,drive=d -serial chardev:s -chardev file,id=s,path=log,logfile=copy"},
		{line: "b.img -chardev stdio,id=c,mux=on -serial chardev:c -device isa-debugcon,chardev=c -nodefaults -vga std"},
		{line: "b.img -serial file:log -serial stdio"},
		{line: "-M q35 -device piix4-ide,bus=pcie.0,id=i -drive file=b.img,if=none,format=raw,id=d -device ide-hd,drive=d,bus=i.0 -serial stdio"},
		{line: "loaded.img -serial stdio -device loader,addr=0x200000,data=0x44434241,data-len=3 -device loader,file=three,addr=0x200004" +
			" -device loader,addr=0x200006,data=0x4142434445464748,data-len=2,data-be=on"},
		{line: "b.img -device loader,addr=0x200000,data=1", status: 1},
		{line: "b.img -daemonize -serial stdio", status: 1},
		{line: "b.img -daemonize -serial file:no/folder", status: 1},
		{line: "reset.img -serial stdio -no-reboot"},
		{line: "triple.img -serial stdio -no-reboot"},
		{line: "again.img -serial stdio"},
		{line: "echo.img -serial stdio", drive: typeAfterPrompt},
		{line: "echo.img -serial mon:stdio", drive: typeAfterPrompt},
		{line: "halt.img -serial stdio", drive: endWith(syscall.SIGTERM)},
		{line: "halt.img -serial stdio", drive: endWith(syscall.SIGKILL), status: -1},
		{line: "-kernel kernel -append a~b,c -initrd one,,two~x~y,three -serial stdio" + exitDevice, status: 7},
		{line: "-kernel missing", status: 1},
		{line: "b.img -append x", status: 1},
		{line: "b.img -serial stdio -debugcon stdio", status: 1},
		{line: "b.img -drive file=a.img,index=0", status: 1},
		{line: "b.img -no-such-option", status: 1},
		{line: "b.img -nographic -debugcon stdio", status: 1},
		{line: "b.img -m", status: 1},
	} {
		t.Run(c.line, func(t *testing.T) {
			t.Parallel()
			ours, theirs := startEmulator(t, "bootlab qemu", "-display none "+c.line), startEmulator(t, theirProgram, "-display none "+c.line)
			for _, e := range []*emulator{ours, theirs} {
				if c.drive != nil {
					c.drive(e)
				}
				status := e.finish()
				if status != c.status {
					t.Errorf("%s: status %d, want %d\n%s", e.Args[0], status, c.status, &e.stderr)
				}
			}
			if !bytes.Equal(ours.said, theirs.said) {
				t.Errorf("we print %q, and QEMU %q", ours.said, theirs.said)
			}
			ourFiles, theirFiles := ours.files(), theirs.files()
			for name, theirData := range theirFiles {
				if ourFiles[name] != theirData {
					t.Errorf("in %s we leave %q\nand QEMU %q", name, ourFiles[name], theirData)
				}
			}
			if len(ourFiles) != len(theirFiles) {
				t.Errorf("we leave %d files, and QEMU %d", len(ourFiles), len(theirFiles))
			}
		})
	}
}

// Makefiles start gdb as soon as -daemonize has returned.
func TestQEMUAsDaemon(t *testing.T) {
	t.Parallel()
	e := startEmulator(t, "bootlab qemu", "-daemonize -S -display none -pidfile pid -monitor unix:monitor,server,nowait --timeout 2m halt.img")
	status := e.finish()
	if status != 0 {
		t.Fatalf("status %d: %s", status, &e.stderr)
	}
	monitor, err := net.Dial("unix", filepath.Join(e.Dir, "monitor"))
	e.check(err)
	defer monitor.Close()
	pid := strings.TrimSpace(readPage(t, filepath.Join(e.Dir, "pid")))
	fmt.Fprint(monitor, "info status\nquit\n")
	said, _ := io.ReadAll(monitor) // what is missing shows
	if !bytes.Contains(said, []byte("VM status: paused")) || pid == fmt.Sprint(e.Process.Pid) {
		t.Errorf("the monitor of process %s, started by %d, says %q", pid, e.Process.Pid, said)
	}
}

func TestQEMUMouse(t *testing.T) {
	t.Parallel()
	const want = "\x28\x7F\xFB\x00" + "\x08\x03\x00\x00" + "\x0A\x00\x00\x00" + "\x0A\x00\x00\xFF" // no more fits in the queue of QEMU
	for _, program := range []string{"bootlab qemu", realQEMU(t)} {
		e := startEmulator(t, program, "-display none -serial null -serial mon:stdio -debugcon file:log mouse.img"+exitDevice)
		e.await("?")
		e.send("!\x01cmouse_move 130 5\rmouse_button 2\rmouse_move 0 0 9\r")
		status := e.finish()
		if got := e.files()["log"]; status != 1 || got != want {
			t.Errorf("%s: status %d and packets % X; want % X", program, status, got, want)
		}
	}
}

func TestQEMUMonitor(t *testing.T) {
	t.Parallel()
	e := startEmulator(t, "bootlab qemu", "-nographic -S -snapshot -no-shutdown echo.img")
	ask := func(line, want string) {
		t.Helper()
		e.send(line + "\r")
		got := e.await("(qemu) ")
		if !strings.Contains(got, want) {
			t.Errorf("%s: no %q in %q", line, want, got)
		}
	}
	e.send("\x01c")
	e.await("(qemu) ")
	ask("info statuz\x7fs", "VM status: paused")
	ask("info registers", "EIP=0000fff0")
	ask("\x1b[A\x1b[A", "VM status: paused")
	ask("sendkey shift-nokey", "invalid parameter: nokey")
	ask("savevm", "unknown command: 'savevm'")
	ask("screendump echo.img", "is an input of this run")
	ask("cont", "")
	e.await(reportEnd)
	ask("stop", "")
	ask("xp /2xb 0x7dfe", "0000000000007dfe: 0x55 0xaa")
	ask("screendump screen.ppm", "")
	ask("system_reset", "")
	ask("c", "")
	e.await(reportEnd)
	e.send("\x01c.")
	e.await(".\x00")
	e.send("\x01c")
	e.await("(qemu) ")
	ask("cont", "the machine is off")
	e.send("\x01x")
	status := e.finish()
	if status != 0 || !strings.HasPrefix(e.files()["screen.ppm"], "P6\n720 400\n255") {
		t.Errorf("status %d, or there is no picture: %s", status, &e.stderr)
	}
}

// The monitor and the serial port stay alive while gdb has the guest, which stops at its very first instruction.
func TestQEMUUnderGDB(t *testing.T) {
	t.Parallel()
	e := startEmulator(t, "bootlab qemu", "-nographic -S -snapshot -gdb unix:gdb -monitor unix:monitor,server,nowait echo.img")
	dial := func(name string) (net.Conn, func(string) string) {
		t.Helper()
		for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
			conn, err := net.Dial("unix", filepath.Join(e.Dir, name))
			if err == nil {
				t.Cleanup(func() { conn.Close() })
				return conn, (&emulator{Cmd: e.Cmd, t: t, stdout: bufio.NewReader(conn)}).await
			}
		}
		t.Fatalf("there is no socket %s: %s", name, &e.stderr)
		return nil, nil
	}
	gdb, fromGDB := dial("gdb")
	monitor, fromMonitor := dial("monitor")
	packet := func(text string) {
		var sum byte
		for _, b := range []byte(text) {
			sum += b
		}
		fmt.Fprintf(gdb, "$%s#%02x", text, sum)
	}
	packet("p8")
	fromGDB("$f0ff0000#")
	packet("Z0,7c00,1")
	packet("c")
	fromGDB("$T05")
	fmt.Fprintln(monitor, "info registers")
	fromMonitor("EIP=00007c00")
	packet("z0,7c00,1")
	packet("c")
	e.await(reportEnd)
	e.send("hello")
	e.await("hello")
	fmt.Fprint(gdb, "\x03")
	fromGDB("$T02")
	packet(fmt.Sprintf("qRcmd,%x", "system_reset"))
	packet("c")
	e.await(reportEnd)
	fmt.Fprint(gdb, "\x03")
	fromGDB("$T02")
	packet(fmt.Sprintf("qRcmd,%x", "quit"))
	status := e.finish()
	if status != 0 {
		t.Errorf("status %d: %s", status, &e.stderr)
	}
}

func TestQEMUInATerminal(t *testing.T) {
	const build = "bootlab build live.asm -o live.img 2>/dev/null; "
	t.Run("the screen", func(t *testing.T) {
		p := startCommand(t, 80, 30, build+"bootlab qemu -fda live.img")
		p.waitFor("Ctrl-C quits")
		p.tmux("send-keys", "Enter")
		p.waitFor(liveTitle)
		p.tmux("send-keys", "a")
		p.waitFor("1E6100")
		p.tmux("send-keys", "C-c")
		text := p.expectExit(0)
		if !strings.Contains(text, liveTitle) {
			t.Errorf("the last screen should stay:\n%s", text)
		}
	})
	t.Run("-nographic", func(t *testing.T) {
		p := startCommand(t, 80, 30, build+"bootlab qemu -fda live.img -nographic")
		p.waitForPrompt()
		p.tmux("send-keys", "C-c", "C-a", "c")
		p.waitFor("\n(qemu)")
		p.tmux("send-keys", "C-a", "x")
		p.expectExit(0)
	})
}
