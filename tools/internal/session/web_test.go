package session_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/spf13/pflag"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools"
)

// patience is only ever used up by a test that fails.
const patience = time.Minute

// transcript is a text that grows as a test waits for parts of it.
type transcript struct {
	mu   sync.Mutex
	text []byte
	seen int
}

func (l *transcript) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.text = append(l.text, p...)
	return len(p), nil
}

// await returns the next match of a pattern.
func (l *transcript) await(t testing.TB, pattern string) string {
	t.Helper()
	compiled := regexp.MustCompile(pattern)
	for start := time.Now(); ; time.Sleep(5 * time.Millisecond) {
		l.mu.Lock()
		rest := string(l.text[l.seen:])
		l.mu.Unlock()
		at := compiled.FindStringIndex(rest)
		if at != nil {
			l.seen += at[1]
			return rest[at[0]:at[1]]
		}
		if time.Since(start) > patience {
			t.Fatalf("%s did not appear in:\n%s", pattern, rest)
		}
	}
}

// run is a PC with a page.
type run struct {
	url            string
	stdout, stderr transcript
	stop           context.CancelFunc
	done           chan struct{}
}

// workIn moves to a new folder, with copies of files of the project.
func workIn(t testing.TB, files ...string) {
	t.Helper()
	folder := t.TempDir()
	for _, file := range files {
		writeFile(t, filepath.Join(folder, filepath.Base(file)), readFile(t, file))
	}
	t.Chdir(folder)
}

func readFile(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func writeFile(t testing.TB, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
}

func start(t testing.TB, command func(ctx context.Context, stdout, stderr io.Writer) (emu.Result, error)) *run {
	t.Helper()
	ctx, stop := context.WithCancel(t.Context())
	r := &run{stop: stop, done: make(chan struct{})}
	go func() {
		defer close(r.done)
		_, err := command(ctx, &r.stdout, &r.stderr)
		if err != nil && ctx.Err() == nil {
			t.Error(err)
		}
	}()
	t.Cleanup(r.end)
	r.url = r.stderr.await(t, `http://127\.0\.0\.1:\d+/[0-9a-f]{32}/`)
	return r
}

func (r *run) end() {
	r.stop()
	<-r.done
}

// startRun is `bootlab run FILE --web FLAG...`.
func startRun(t testing.TB, file string, args ...string) *run {
	t.Helper()
	var build tools.Options
	var options tools.RunOptions
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	build.AddSourceFlags(flags)
	options.AddFlags(flags)
	flags.StringVar(&options.GDB, "gdb", "", "")
	if err := flags.Parse(append(args, "--web")); err != nil {
		t.Fatal(err)
	}
	program, err := tools.Build(file, build)
	if err != nil {
		t.Fatal(err)
	}
	return start(t, func(ctx context.Context, stdout, stderr io.Writer) (emu.Result, error) {
		options.Stdout = stdout
		options.Stderr = stderr
		return tools.Run(ctx, program, options)
	})
}

// viewer is a page without a browser. Its transcript has the server's text messages.
type viewer struct {
	transcript
	conn *websocket.Conn
}

func (r *run) view(t *testing.T) *viewer {
	t.Helper()
	origin := http.Header{"Origin": {strings.Join(strings.Split(r.url, "/")[:3], "/")}}
	conn, _, err := websocket.Dial(t.Context(), r.url+"socket", &websocket.DialOptions{HTTPHeader: origin})
	if err != nil {
		t.Fatal(err)
	}
	conn.SetReadLimit(-1)
	v := &viewer{conn: conn}
	go func() {
		for {
			kind, message, err := conn.Read(t.Context())
			if err != nil {
				return
			}
			if kind == websocket.MessageText {
				fmt.Fprintf(v, "%s\n", message)
			}
		}
	}()
	return v
}

func (v *viewer) say(t *testing.T, format string, args ...any) {
	t.Helper()
	if err := v.conn.Write(t.Context(), websocket.MessageText, fmt.Appendf(nil, format, args...)); err != nil {
		t.Fatal(err)
	}
}

func (v *viewer) paste(t *testing.T, kind, text string) {
	t.Helper()
	quoted, _ := json.Marshal(text)
	v.say(t, `{"type":%q,"text":%s}`, kind, quoted)
}

// testScript runs a saved script, and returns why it fails, or "".
func testScript(t *testing.T, path, engine string) string {
	t.Helper()
	result, err := tools.TestScript(t.Context(), readFile(t, path), tools.TestOptions{Engine: engine})
	if err != nil {
		t.Fatal(err)
	}
	return result.Failure
}

// The guest shows a sum of the clock's readings at each input, so a script passes only if every one comes at its instruction.
func TestScriptRepeatsToTheInstruction(t *testing.T) {
	for _, how := range []string{"BLOCK", "POLL", "SLEEP", "BUSY"} {
		t.Run(how, func(t *testing.T) {
			workIn(t, "testdata/moments.asm")
			r := startRun(t, "moments.asm", "-D", how, "--keys", "<wait20ms>k", "--date", "now")
			v := r.view(t)
			r.stdout.await(t, `k`)
			random := rand.New(rand.NewPCG(3, 4))
			for n := range 40 {
				switch n % 5 {
				case 0, 1:
					v.say(t, `{"type":"key","code":"KeyA","down":%t}`, n%5 == 0)
				case 2:
					v.paste(t, "text", "<\"é\\\n")
				case 3:
					v.paste(t, "serial", "\x00#")
				default:
					v.say(t, `{"type":"mouse","x":%d,"buttons":%d}`, 200-10*n, n%2)
				}
				if n == 12 {
					v.say(t, `{"type":"reset"}`)
				}
				time.Sleep(time.Duration(random.IntN(12)) * time.Millisecond)
			}
			for _, last := range []string{"y", "z"} { // the very last waits behind no other
				v.paste(t, "text", last)
				r.stdout.await(t, last)
			}
			v.say(t, `{"type":"save"}`)
			v.await(t, `moments-1.boottest (repeats|does not repeat) the run`)
			r.end()
			if failure := testScript(t, "moments-1.boottest", "interp"); failure != "" {
				t.Errorf("%s\n%s", failure, readFile(t, "moments-1.boottest"))
			}
			script := readFile(t, "moments-1.boottest")
			writeFile(t, "later.boottest", regexp.MustCompile(`(?m)^at (\S+) type "z"`).ReplaceAllString(script, "at $1\nwait 60ms\nat 0s type z"))
			if testScript(t, "later.boottest", "auto") == "" {
				t.Error("the script still passes with its last key late")
			}
		})
	}
}

func TestCrashIsShownAndSaved(t *testing.T) {
	workIn(t, "testdata/moments.asm")
	writeFile(t, "moments-1.out", "")
	r := startRun(t, "moments.asm", "-D", "BLOCK")
	v := r.view(t)
	for range 2 {
		v.say(t, `{"type":"reset"}`)
		v.paste(t, "text", "a!")
		v.await(t, `"level":"crash","text":"[^"]*triple fault`)
	}
	v.say(t, `{"type":"save"}`)
	v.await(t, `moments-2.boottest repeats the run`)
	if n := strings.Count(readFile(t, "moments-2.boottest"), "\nstatus 126\n"); n != 2 {
		t.Errorf("the script expects %d crashes, want 2", n)
	}
}

func TestNotesAreShown(t *testing.T) {
	workIn(t)
	writeFile(t, "quiet.asm", "cli\nhlt\ntimes 510-($-$$) db 0\ndw 0xAA55\n")
	startRun(t, "quiet.asm").view(t).await(t, `"level":"note","text":"[^"]*\[no-output\]`)
}

func TestIncludeAndImageAreWatched(t *testing.T) {
	workIn(t)
	sector := func(letter string) string {
		return "\xb0" + letter + "\xe6\xe9\xfa\xf4" + strings.Repeat("\x00", 504) + "\x55\xaa" // mov al, letter; out E9h, al; cli; hlt
	}
	writeFile(t, "sector.bin", sector("A"))
	writeFile(t, "main.asm", "incbin 'sector.bin'\n")
	runs := []*run{startRun(t, "main.asm"), startRun(t, "sector.bin")}
	for _, r := range runs {
		r.stdout.await(t, "A")
	}
	writeFile(t, "new", sector("B"))
	if err := os.Rename("new", "sector.bin"); err != nil {
		t.Fatal(err)
	}
	for _, r := range runs {
		r.stdout.await(t, "B")
	}
}

func TestDisplayOfQEMU(t *testing.T) {
	workIn(t, "testdata/moments.asm")
	program, err := tools.Build("moments.asm", tools.Options{Defines: []string{"BLOCK"}})
	if err != nil {
		t.Fatal(err)
	}
	writeFile(t, "a.img", string(program.Image))
	for i, display := range []string{"gtk", "sdl,gl=off", "cocoa"} {
		r := start(t, func(ctx context.Context, stdout, stderr io.Writer) (emu.Result, error) {
			args := []string{"-fda", "a.img", "-m", "8", "-display", display, "-debugcon", "stdio", "-no-reboot"}
			return tools.RunAsQEMU(ctx, args, tools.QEMUOptions{Stdout: stdout, Stderr: stderr})
		})
		v := r.view(t)
		v.paste(t, "text", "hi")
		r.stdout.await(t, "hi")
		v.say(t, `{"type":"save"}`)
		v.await(t, fmt.Sprintf("a-%d.boottest repeats the run", i+1))
		v.paste(t, "text", "!")
		v.await(t, `"level":"crash"`)
		<-r.done
	}
}
