package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/txtar"
)

// TestGDB plays testdata/gdb/*.txtar to the real gdb. The lines of a dialogue are:
//
//	$ run ARG...       start `bootlab run ARG... --gdb 0`
//	$ gdb [ARG...]     start gdb, and attach it with nothing but `target remote`
//	$ debug ARG...     start `bootlab debug ARG...`
//	$ exec PROGRAM...  run another program to its end
//	$ await "TEXT"     wait until the guest has printed that much
//	$ end N "TEXT"     `bootlab run` ends with status N, having printed just that
//	(gdb) COMMAND      give a command; the lines below are patterns for its output, in order
//	(gdb) COMMAND ^C   the same, with Ctrl-C once the guest has printed a dot
//
// Any warning or error of gdb's that no pattern asks for is a failure.
func TestGDB(t *testing.T) {
	if _, err := exec.LookPath("gdb"); err != nil {
		t.Skip("gdb is not installed")
	}
	if runtime.GOOS != "linux" || runtime.GOARCH != "amd64" {
		t.Skip("gdb knows x86-64 Linux only on such a host")
	}
	files, err := filepath.Glob("testdata/gdb/*.txtar")
	if err != nil || len(files) == 0 {
		t.Fatal("no dialogues", err)
	}
	for _, file := range files {
		t.Run(strings.TrimSuffix(filepath.Base(file), ".txtar"), func(t *testing.T) {
			t.Parallel()
			archive, err := txtar.ParseFile(file)
			if err != nil {
				t.Fatal(err)
			}
			ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
			defer cancel()
			d := &dialogue{t: t, ctx: ctx, folder: t.TempDir()}
			if err := txtar.Write(archive, d.folder); err != nil {
				t.Fatal(err)
			}
			d.play(string(archive.Comment))
		})
	}
}

// program is one that a dialogue has started.
type program struct {
	*exec.Cmd
	in      io.WriteCloser
	out     *bufio.Reader
	printed string
}

type dialogue struct {
	t        *testing.T
	ctx      context.Context
	folder   string
	run, gdb *program
	address  string
	// answer is what gdb said to the last command, from the end of the last match on.
	command, answer string
}

func (d *dialogue) start(withErrors bool, args ...string) (p *program, stderr *bufio.Reader) {
	top, _ := filepath.Abs("../..")
	for i, arg := range args {
		args[i] = strings.NewReplacer("$EXAMPLES", top+"/images/examples", "$TESTDATA", top+"/tools/testdata").Replace(arg)
	}
	p = &program{Cmd: exec.CommandContext(d.ctx, args[0], args[1:]...)}
	p.Dir, p.Env = d.folder, append(os.Environ(), "HOME="+d.folder, "TMPDIR="+d.folder, "DEBUGINFOD_URLS=", "LC_ALL=C.UTF-8")
	p.in, _ = p.StdinPipe()
	out, _ := p.StdoutPipe()
	p.out, p.Stderr = bufio.NewReader(out), p.Stdout
	if !withErrors {
		p.Stderr = nil
		pipe, _ := p.StderrPipe()
		stderr = bufio.NewReader(pipe)
	}
	if err := p.Start(); err != nil {
		d.t.Fatal(err)
	}
	d.t.Cleanup(func() { _ = p.Wait() }) // the context has ended it
	return p, stderr
}

func (d *dialogue) play(text string) {
	for line := range strings.Lines(text) {
		line = strings.TrimSuffix(line, "\n")
		switch {
		case line == "" || strings.HasPrefix(line, "# "):
		case strings.HasPrefix(line, "$ "):
			d.act(line[2:])
		case strings.HasPrefix(line, "(gdb) "):
			d.tell(line[6:])
		default:
			at := regexp.MustCompile("(?m)" + line).FindStringIndex(d.answer)
			if at == nil {
				d.t.Fatalf("(gdb) %s\n%s\nlacks %s", d.command, d.answer, line)
			}
			d.checkQuiet(d.answer[:at[0]])
			d.answer = d.answer[at[1]:]
		}
	}
	d.quitGDB()
}

func (d *dialogue) checkQuiet(text string) {
	if regexp.MustCompile(`(?i)warning|error|cannot|could not|not being run|no symbol |received signal|undefined`).MatchString(text) {
		d.t.Fatalf("(gdb) %s\n%s", d.command, text)
	}
}

func (d *dialogue) act(line string) {
	line, quoted, _ := strings.Cut(line, ` "`)
	text, _ := strconv.Unquote(`"` + quoted)
	args := strings.Fields(line)
	switch args[0] {
	case "run":
		d.quitGDB()
		var stderr *bufio.Reader
		d.run, stderr = d.start(false, append([]string{"bootlab", "run", "--gdb", "0"}, args[1:]...)...)
		_, _ = io.WriteString(d.run.in, text)
		d.run.in.Close()
		first, _ := stderr.ReadString('\n')
		_, d.address, _ = strings.Cut(strings.TrimSpace(first), "target remote ")
		if !strings.HasPrefix(d.address, "127.0.0.1:") {
			d.t.Fatalf("%s: %s", line, first)
		}
	case "gdb":
		d.quitGDB()
		d.gdb, _ = d.start(true, append([]string{"gdb", "-q", "-nx"}, args[1:]...)...)
		d.tell("target remote " + d.address)
		d.answer = strings.Replace(d.answer, "warning: No executable has been specified", "", 1) // as with QEMU
	case "debug":
		d.quitGDB()
		d.gdb, _ = d.start(true, append([]string{"bootlab"}, args...)...)
		d.tell("set width 0")
	case "exec":
		if _, err := exec.LookPath(args[1]); err != nil {
			d.t.Skip(args[1] + " is not installed")
		}
		p, _ := d.start(true, args[1:]...)
		said, _ := io.ReadAll(p.out)
		if p.Wait() != nil {
			d.t.Fatalf("%s: %s", line, said)
		}
	case "await":
		d.await(d.run, func() bool { return d.run.printed == text })
	case "end":
		d.quitGDB()
		rest, _ := io.ReadAll(d.run.out)
		_ = d.run.Wait()
		got := d.run.printed + string(rest)
		if strconv.Itoa(d.run.ProcessState.ExitCode()) != args[1] || got != text {
			d.t.Fatalf("the run ended with %v, and printed %q; want %s and %q", d.run.ProcessState, got, args[1], text)
		}
	default:
		d.t.Fatal("unknown line: ", line)
	}
}

func (d *dialogue) await(p *program, done func() bool) {
	for !done() {
		b, err := p.out.ReadByte()
		if err != nil {
			d.t.Fatalf("after (gdb) %s, %s ended with:\n%s", d.command, p.Args[0], p.printed)
		}
		p.printed += string([]byte{b})
	}
}

func (d *dialogue) tell(command string) {
	const marker = "<answered>"
	d.checkQuiet(d.answer)
	command, interrupt := strings.CutSuffix(command, " ^C")
	d.command, d.gdb.printed = command, ""
	fmt.Fprintln(d.gdb.in, command)
	before := ""
	if interrupt {
		before = d.run.printed
		d.await(d.run, func() bool { return d.run.printed == before+"." })
		_ = d.gdb.Process.Signal(os.Interrupt)
	}
	fmt.Fprintf(d.gdb.in, "echo %s\n", marker)
	d.await(d.gdb, func() bool { return strings.HasSuffix(d.gdb.printed, marker) })
	d.answer = strings.ReplaceAll(strings.TrimSuffix(d.gdb.printed, marker), "(gdb) ", "")
	d.t.Logf("(gdb) %s\n%s", command, d.answer)
}

func (d *dialogue) quitGDB() {
	if d.gdb == nil {
		return
	}
	d.checkQuiet(d.answer)
	d.gdb.in.Close()
	rest, _ := io.ReadAll(d.gdb.out)
	if d.gdb.Wait() != nil {
		d.t.Fatalf("%s ended with %v:\n%s", d.gdb.Args[0], d.gdb.ProcessState, rest)
	}
	d.gdb, d.answer = nil, ""
}

func TestABusyPortIsNamed(t *testing.T) {
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	cmd := exec.CommandContext(t.Context(), "bootlab", "run", "metaforward", "--gdb", port, "--timeout", "1m")
	said, _ := cmd.CombinedOutput()
	if !strings.HasPrefix(string(said), "bootlab: port "+port+" is busy") || cmd.ProcessState.ExitCode() != statusCannotRun {
		t.Errorf("%v: %s", cmd.ProcessState, said)
	}
}
