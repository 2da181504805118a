package suite

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/machine"
	"example.com/bootlab/tools/internal/picture"
)

// Recording notes what a person does to a PC from power-on, as the lines of a script that repeats it.
type Recording struct {
	lines []byte
	// now is the time that the last run was to reach. The input that follows it is stamped with that,
	// and not with the PC's clock, which may have passed it, or stopped short of it.
	now time.Duration
	// unattended is how long the PC ran before a person's pace took over.
	unattended time.Duration
}

// Ran notes a call of Run that had a Time. Those that are not Live must come before all else.
func (r *Recording) Ran(until emu.Until) {
	r.now = until.Time
	if !until.Live {
		r.unattended = until.Time
	}
}

// Pressed notes a call of Press.
func (r *Recording) Pressed(keys string) { r.add("at %v type %s\n", r.now, quoteWord(keys)) }

// Sent notes a call of Send.
func (r *Recording) Sent(data []byte) { r.add("at %v send %s\n", r.now, quoteWord(string(data))) }

// WasReset notes a call of Reset, on a guest that had ended with a status, or else 0.
func (r *Recording) WasReset(pc *emu.PC, status int) {
	r.add("at %v\n%sreset\n", r.now, statusLine(status))
	r.now = pc.Elapsed()
}

func (r *Recording) add(format string, args ...any) {
	if len(r.lines) <= MaxScript {
		r.lines = fmt.Appendf(r.lines, format, args...)
	}
}

func statusLine(status int) string {
	if status == 0 {
		return ""
	}
	return fmt.Sprintf("status %d\n", status)
}

// Save writes the script and a picture of the screen in the current folder, where the paths
// of the run start, under a name that is new. status is as for WasReset.
func (r *Recording) Save(c *machine.Config, pc *emu.PC, status int) (path string, err error) {
	shot, err := picture.PNG(pc.Screenshot())
	if err != nil {
		return "", err
	}
	name := filepath.Base(c.Program.Name)
	stem := unusedStem(strings.TrimSuffix(name, filepath.Ext(name)))
	script := r.script(c, pc, status, stem+".png")
	if len(script) > MaxScript {
		return "", fmt.Errorf("the run has had more input than fits in a script of %d MiB", MaxScript>>20)
	}
	if err := writeNew(stem+".png", shot); err != nil {
		return "", err
	}
	if err := writeNew(stem+".boottest", []byte(script)); err != nil {
		return "", errors.Join(err, os.Remove(stem+".png"))
	}
	return stem + ".boottest", nil
}

func (r *Recording) script(c *machine.Config, pc *emu.PC, status int, picturePath string) string {
	words := c.Words()
	busy := pc.Elapsed() - pc.Slept()
	if busy > machine.DefaultTimeout/4 { // room for a slower machine, or the interpreter
		words = append([]string{words[0], "--timeout", (4 * busy).Round(time.Minute).String()}, words[1:]...)
	}
	var script strings.Builder
	script.WriteString("# Recorded in the browser. After a fix, `bootlab test --update` takes the new screen.\nboot")
	for _, w := range words {
		script.WriteString(" " + plainWord(w))
	}
	script.WriteString("\n")
	if r.unattended != 0 {
		fmt.Fprintf(&script, "wait %v\n", r.unattended)
	}
	fmt.Fprintf(&script, "%sat %v\n\n%s", r.lines, r.now, statusLine(status))
	screen := pc.Screen().String()
	if screen != "" {
		script.WriteString("screen is\n" + indent(screen, "| "))
	}
	fmt.Fprintf(&script, "picture %s\n", plainWord(picturePath))
	return script.String()
}

// unusedStem returns NAME-N for the first N that no file has as its base name, so that the script joins no other test.
func unusedStem(name string) string {
	entries, _ := os.ReadDir(".") // writeNew replaces nothing in any case
	used := map[string]bool{}
	for _, entry := range entries {
		used[strings.TrimSuffix(entry.Name(), filepath.Ext(entry.Name()))] = true
	}
	n := 1
	for used[name+"-"+strconv.Itoa(n)] {
		n++
	}
	return name + "-" + strconv.Itoa(n)
}

func writeNew(path string, data []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrPermission) {
		return fmt.Errorf("%w; start bootlab in a folder that you may write to", err)
	}
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	if err := errors.Join(err, file.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}

// plainWord quotes only a word that needs it.
func plainWord(text string) string {
	if shellLine(text) == text {
		return text
	}
	return quoteWord(text)
}

// quoteWord writes any bytes so that splitWords reads them back.
func quoteWord(text string) string {
	quoted := []byte{'"'}
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		escape := strings.IndexRune("\n\r\t\"\\", r)
		switch {
		case escape >= 0:
			quoted = append(quoted, '\\', `nrt"\`[escape])
		case r != utf8.RuneError && strconv.IsPrint(r):
			quoted = append(quoted, text[:size]...)
		default:
			size = 1
			quoted = fmt.Appendf(quoted, `\x%02X`, text[0])
		}
		text = text[size:]
	}
	return string(append(quoted, '"'))
}
