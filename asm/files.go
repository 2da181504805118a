package asm

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strconv"
	"strings"

	"example.com/bootlab/asm/source"
)

// line is a line of a source file, with those that backslashes join to it.
type line struct {
	file   *source.File
	number int
	shown  source.Pos // where it claims to be, which %line can change
	tokens []token
	unit   uint8 // the size of its items, if it declares data
}

func splitLines(file *source.File) []line {
	lines := make([]line, 0, len(file.Lines))
	var store []token
	shown, step := source.Pos{File: file.Name}, 1
	for n := 1; n <= len(file.Lines); n++ {
		shown.Line += step
		l := line{file: file, number: n, shown: shown}
		text := file.RawLine(n)
		if strings.HasSuffix(text, `\`) {
			var joined strings.Builder
			for ; strings.HasSuffix(text, `\`); text = file.RawLine(n) {
				joined.WriteString(text[:len(text)-1])
				n, shown.Line = n+1, shown.Line+step
			}
			text = joined.String() + text
		}
		const usualLine, chunk = 32, 1024
		if cap(store)-len(store) < usualLine {
			store = make([]token, 0, chunk)
		}
		start := len(store)
		store = lex(store, text)
		l.tokens = store[start:len(store):len(store)]
		if readLineMark(l.tokens, &shown, &step) {
			l.tokens = nil
		}
		lines = append(lines, l)
	}
	return lines
}

// readLineMark obeys "%line NUMBER[+STEP] [FILE]", and the "# NUMBER FILE" of C
// preprocessors. As in NASM, the number is that of the mark's own line.
func readLineMark(tokens []token, shown *source.Pos, step *int) bool {
	if len(tokens) < 2 || !tokens[0].is("#") && !strings.EqualFold(tokens[0].text, "%line") {
		return false
	}
	number, err := strconv.Atoi(tokens[1].text)
	if err != nil {
		return false
	}
	shown.Line, *step = number, 1
	rest := tokens[2:]
	if len(rest) >= 2 && rest[0].is("+") {
		*step, _ = strconv.Atoi(rest[1].text)
		rest = rest[2:]
	}
	if len(rest) > 0 && rest[0].kind == stringToken {
		shown.File = unquote(rest[0].text)
	} else if len(rest) > 0 {
		shown.File = join(rest)
	}
	return true
}

// files finds and reads what a program includes, each file once.
type files struct {
	fsys    fs.FS // nil for the host's files
	dirs    []string
	texts   map[string][]line
	blobs   map[string][]byte
	paths   []string
	sources []*source.File

	dependencies []string
	isDependency map[string]bool
}

func (f *files) depend(name string) {
	if f.isDependency == nil {
		f.isDependency = map[string]bool{}
	}
	if !f.isDependency[name] {
		f.isDependency[name], f.dependencies = true, append(f.dependencies, name)
	}
}

// find looks for name as it is, in the include folders, and beside the file
// that names it.
func (f *files) find(name, from string) (string, error) {
	joinPath, dir, stat := filepath.Join, filepath.Dir, os.Stat
	if f.fsys != nil {
		joinPath, dir = path.Join, path.Dir
		stat = func(name string) (fs.FileInfo, error) { return fs.Stat(f.fsys, name) }
	}
	dirs := []string{""}
	if !filepath.IsAbs(name) {
		dirs = append(append(dirs, f.dirs...), dir(from))
	}
	failure := fmt.Errorf("cannot find %q in the current folder or beside %s; name its folder with -I", name, from)
	for _, spelling := range []string{name, strings.ReplaceAll(name, `\`, "/")} {
		for _, dir := range dirs {
			candidate := joinPath(dir, spelling)
			if info, err := stat(candidate); err == nil && info.Mode().IsRegular() {
				return candidate, nil
			} else if err == nil {
				failure = fmt.Errorf("%s is a folder, device or pipe; only a regular file can be included", candidate)
			}
		}
	}
	return "", failure
}

func (f *files) read(found string, limit int64) ([]byte, error) {
	if data, ok := f.blobs[found]; ok {
		return data, nil
	}
	var data []byte
	var err error
	if f.fsys == nil {
		data, err = source.ReadBytes(found, limit)
	} else {
		data, err = fs.ReadFile(f.fsys, found)
	}
	if int64(len(data)) > limit {
		err = fmt.Errorf("%s is larger than the limit of %d MiB", found, limit>>20)
	}
	if err != nil {
		return nil, err
	}
	f.blobs[found], f.paths = data, append(f.paths, found)
	f.depend(found)
	return data, nil
}

func (f *files) binary(name, from string) ([]byte, error) {
	found, err := f.find(name, from)
	if err != nil {
		return nil, err
	}
	return f.read(found, maxOutput)
}

func (f *files) text(name, from string) ([]line, error) {
	found, err := f.find(name, from)
	if err != nil {
		return nil, err
	}
	if lines, ok := f.texts[found]; ok {
		return lines, nil
	}
	data, err := f.read(found, source.MaxSize)
	if err != nil {
		return nil, err
	}
	if len(data) > 0 && !source.IsText(data) {
		return nil, errors.New(found + " is not text; incbin includes a binary file")
	}
	file := source.New(found, data)
	f.texts[found], f.sources = splitLines(file), append(f.sources, file)
	return f.texts[found], nil
}
