//go:build unix

package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

// pane is a terminal in a tmux server of its own, in which bootlab runs testdata/live.asm.
type pane struct {
	t      *testing.T
	folder string
}

const (
	liveTitle = "╔═☺←[31m╗"
	// paneScript reports the status, and whether the terminal's settings are back as they were.
	paneScript = `before=$(stty -g); %s; status=$?; times >times
		[ "$before" = "$(stty -g)" ] && echo "status $status, restored"; read line`
)

func startPane(t *testing.T, width, height int, flags string) *pane {
	t.Helper()
	return startCommand(t, width, height, `sh -c 'echo $$ >pid; exec bootlab run live.asm "$@"' - `+flags)
}

func startCommand(t *testing.T, width, height int, command string) *pane {
	t.Helper()
	if _, err := exec.LookPath("tmux"); err != nil {
		t.Skip("tmux is not installed")
	}
	t.Parallel()
	p := &pane{t, t.TempDir()}
	if err := os.WriteFile(filepath.Join(p.folder, "live.asm"), []byte(readPage(t, "testdata/live.asm")), 0o666); err != nil {
		t.Fatal(err)
	}
	p.tmux("new-session", "-d", "-x", strconv.Itoa(width), "-y", strconv.Itoa(height), "-e", "COLORTERM=", "sh", "-c", fmt.Sprintf(paneScript, command))
	t.Cleanup(func() { p.tmux("kill-server") })
	return p
}

// startLive goes on to the live screen.
func startLive(t *testing.T, width, height int, flags string) *pane {
	t.Helper()
	p := startPane(t, width, height, flags)
	p.waitForPrompt()
	p.tmux("send-keys", "Enter")
	p.waitFor(liveTitle)
	return p
}

func (p *pane) tmux(args ...string) string {
	p.t.Helper()
	// The socket's name is relative, since the whole path may be too long for one.
	cmd := exec.Command("tmux", append([]string{"-u", "-f", os.DevNull, "-S", "socket"}, args...)...) //nolint:noctx // it also runs in Cleanup
	cmd.Dir = p.folder
	out, err := cmd.CombinedOutput()
	if err != nil {
		p.t.Fatalf("tmux %s: %v: %s", args[0], err, out)
	}
	return string(out)
}

func (p *pane) waitUntil(want string, args ...string) string {
	p.t.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(30 * time.Millisecond) {
		got := p.tmux(args...)
		if strings.Contains(got, want) {
			return got
		}
		if time.Now().After(deadline) {
			p.t.Fatalf("no %q in:\n%s", want, got)
		}
	}
}

func (p *pane) waitFor(text string) string {
	p.t.Helper()
	return p.waitUntil(text, "capture-pane", "-p", "-S", "-100")
}

// waitForPrompt waits for raw mode too, before which the terminal would echo keys.
func (p *pane) waitForPrompt() {
	p.t.Helper()
	p.waitFor("ready")
	p.tmux("run-shell", "for i in $(seq 600); do stty -a <#{pane_tty} | grep -q -e -icanon && break; sleep 0.1; done")
}

func (p *pane) waitForColors(text string) {
	p.t.Helper()
	p.waitUntil(text, "capture-pane", "-p", "-e")
}

// expectExit checks that the terminal is as bootlab found it, and returns its text.
func (p *pane) expectExit(status int) string {
	p.t.Helper()
	text := p.waitFor(fmt.Sprintf("status %d, restored", status))
	p.waitUntil("0 1 1", "display-message", "-p", "#{alternate_on} #{cursor_flag} #{wrap_flag}")
	return text
}

func TestTerminalShowsTextLive(t *testing.T) {
	p := startLive(t, 80, 24, "")
	p.waitFor("Ctrl-C quits")
	p.waitForColors("\x1b[38;5;227m\x1b[48;5;19m╔═")
	p.waitUntil("1 1 7,5", "display-message", "-p", "#{alternate_on} #{cursor_flag} #{cursor_x},#{cursor_y}")
	answers := ""
	for _, key := range [][2]string{
		{"a", "1E6100"}, {"A", "1E4102"}, {"Up", "48E000"}, {"C-Left", "73E004"}, {"M-q", "100008"}, {"S-F1", "540002"},
		{"Escape", "011B00"}, {"C-] C-c", "2E0304"},
	} {
		p.tmux(append([]string{"send-keys"}, strings.Fields(key[0])...)...)
		answers += " " + key[1]
		p.waitFor(answers[1:])
	}
	p.tmux("send-keys", "C-c")
	text := p.expectExit(0)
	if !strings.Contains(text, "ready\n"+liveTitle+"\n"+answers[1:]+"\n!!!!!!!!\n") {
		t.Errorf("the first line, the last screen and the debugcon output should stay, in that order:\n%s", text)
	}
}

func TestTerminalShowsGraphicsInHalfBlocks(t *testing.T) {
	p := startLive(t, 320, 102, "")
	p.tmux("send-keys", "g")
	p.waitForColors("\x1b[38;5;231m\x1b[48;5;124m" + strings.Repeat("▀", 320))
	p.tmux("resize-window", "-x", "64", "-y", "40")
	p.waitUntil("\n Ctrl-C quits", "capture-pane", "-p", "-S", "19", "-E", "20")
	p.tmux("send-keys", "x")
	p.expectExit(7)
}

func TestTerminalIsRestored(t *testing.T) {
	for name, c := range map[string]struct {
		flags, key string
		signal     syscall.Signal
		status     int
		words      string
	}{
		"exit":      {key: "x", status: 7},
		"rest":      {key: "h"},
		"crash":     {key: "u", status: 126, words: "invalid opcode"},
		"limit":     {flags: "--max-steps 20000", status: 124, words: "limit"},
		"interrupt": {signal: syscall.SIGINT, status: 130},
		"terminate": {signal: syscall.SIGTERM, status: 143},
		"hang up":   {signal: syscall.SIGHUP, status: 129},
		"quit":      {signal: syscall.SIGQUIT, status: 131},
	} {
		t.Run(name, func(t *testing.T) {
			p := startLive(t, 80, 30, c.flags+" --screenshot last.png")
			switch {
			case c.key != "":
				p.tmux("send-keys", c.key)
			case c.signal == 0:
				p.tmux("send-keys", "-l", strings.Repeat("a", 600))
			default:
				pid, err := strconv.Atoi(strings.TrimSpace(readPage(t, filepath.Join(p.folder, "pid"))))
				if err != nil || syscall.Kill(pid, c.signal) != nil {
					t.Fatalf("cannot signal process %d: %v", pid, err)
				}
			}
			text := p.expectExit(c.status)
			if !strings.Contains(text, liveTitle) || !strings.Contains(text, c.words) {
				t.Errorf("the last screen and %q should stay:\n%s", c.words, text)
			}
			if !strings.HasPrefix(readPage(t, filepath.Join(p.folder, "last.png")), "\x89PNG") {
				t.Error("there is no screenshot")
			}
		})
	}
}

// Load can only lengthen the run, and adds little to its CPU time.
func TestTerminalRunIsPacedAndIdle(t *testing.T) {
	p := startPane(t, 80, 30, "--keys '<enter>' --for 2s")
	started, err := os.Stat(filepath.Join(p.folder, "live.asm"))
	p.expectExit(0)
	if err != nil || time.Since(started.ModTime()) < 1900*time.Millisecond {
		t.Errorf("two seconds of the guest's time passed sooner on the host: %v", err)
	}
	var used time.Duration
	for _, text := range regexp.MustCompile(`\d+m[\d.]+s`).FindAllString(readPage(t, filepath.Join(p.folder, "times")), -1) {
		d, _ := time.ParseDuration(text)
		used += d
	}
	if used > time.Second {
		t.Errorf("waiting took %v of CPU time", used)
	}
}

func TestTerminalStaysLineByLineWithPrint(t *testing.T) {
	p := startPane(t, 80, 30, "--print teletype,debugcon,screen")
	p.waitForPrompt()
	p.tmux("send-keys", "Enter", "Up")
	p.waitFor("ready\n!")
	p.tmux("send-keys", "x")
	text := p.expectExit(7)
	if !strings.Contains(text, "ready\n!\n"+liveTitle+"\n48E000\n") {
		t.Errorf("the terminal shows:\n%s", text)
	}
}

func TestTerminalIsLeftAloneFromTheBackground(t *testing.T) {
	p := startCommand(t, 80, 30, "set -m; bootlab run live.asm --keys '<enter>' & wait $!")
	text := p.expectExit(0)
	if !strings.Contains(text, "ready\n"+liveTitle) {
		t.Errorf("the terminal shows:\n%s", text)
	}
}

func TestTerminalShowsDoubledTextOnce(t *testing.T) {
	const sector = `org 0x7C00\nmov si, text\nmov dx, 0x3F8\npush 0xB800\npop es\nxor di, di\nnext: lodsb\nout dx, al\n%s\ncmp al, 10\njne next\n` +
		`cli\nhlt\ntext: db "B007", 10\ntimes 510 - ($ - $$) db 0\ndw 0xAA55\n`
	for name, show := range map[string]string{"teletype": `mov ah, 0x0E\nint 0x10`, "video memory": `cmp al, 10\nje $ + 5\nmov ah, 7\nstosw`} {
		t.Run(name, func(t *testing.T) {
			p := startCommand(t, 80, 30, "printf '"+fmt.Sprintf(sector, show)+"' >both.asm; bootlab run both.asm")
			text := p.expectExit(0)
			if !strings.HasPrefix(strings.TrimSpace(text), "B007\nstatus") {
				t.Errorf("the terminal shows:\n%s", text)
			}
		})
	}
}
