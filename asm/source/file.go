// Package source reads text files as people save them, and reports errors at
// places in them.
package source

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// MaxSize is the size in bytes of the largest file that Read accepts.
const MaxSize = 64 << 20

// File is a text file, whatever its encoding and line ends were.
type File struct {
	// Name is the path that positions and messages show.
	Name string
	// Lines holds the text as UTF-8, without line ends. Line n is Lines[n-1].
	Lines []string

	raw map[int]string // by line number, the lines that were not UTF-8
}

// Read reads the text file at path. See New for what it accepts.
func Read(path string) (*File, error) {
	data, err := ReadBytes(path, MaxSize)
	if err != nil {
		return nil, err
	}
	return New(path, data), nil
}

// ReadBytes reads a file of at most limit bytes, undecoded. The error names
// the file and the cause, and wraps the system's.
func ReadBytes(path string, limit int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, readError(path, err)
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, readError(path, err)
	}
	if info.IsDir() {
		return nil, fmt.Errorf("cannot read %s: it is a folder, not a file", path)
	}
	if info.Size() > limit {
		return nil, sizeError(path, limit)
	}
	// A pipe or device has no size to ask for, and may never end.
	data := bytes.NewBuffer(make([]byte, 0, info.Size()+bytes.MinRead))
	if _, err := data.ReadFrom(io.LimitReader(f, limit+1)); err != nil {
		return nil, readError(path, err)
	}
	if int64(data.Len()) > limit {
		return nil, sizeError(path, limit)
	}
	return data.Bytes(), nil
}

func readError(path string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("cannot read %s: %w", path, err)
}

func sizeError(path string, limit int64) error {
	if limit%(1<<20) == 0 {
		return fmt.Errorf("cannot read %s: it is over the size limit of %d MiB", path, limit>>20)
	}
	return fmt.Errorf("cannot read %s: it is over the size limit of %d bytes", path, limit)
}

// New decodes data, which may be UTF-8 or UTF-16 with or without a byte-order
// mark. A line that is not valid UTF-8 is taken as Windows-1252. Lines end in
// LF, CRLF or CR; the last needs no end, and a final Ctrl-Z is dropped.
func New(name string, data []byte) *File {
	text := strings.TrimRight(toBytewise(data), "\x1a")
	if strings.Contains(text, "\r") {
		text = strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n")
	}
	f := &File{Name: name}
	if text == "" {
		return f
	}
	f.Lines = strings.Split(strings.TrimSuffix(text, "\n"), "\n")
	if utf8.ValidString(text) {
		return f
	}
	f.raw = make(map[int]string)
	for i, line := range f.Lines {
		if !utf8.ValidString(line) {
			f.raw[i+1] = line
			f.Lines[i] = fromWindows1252(line)
		}
	}
	return f
}

// Line returns line n, counting from 1, or "" if there is none.
func (f *File) Line(n int) string {
	if n < 1 || n > len(f.Lines) {
		return ""
	}
	return f.Lines[n-1]
}

// RawLine is like Line, but leaves bytes that are not UTF-8 as they were
// saved, as an assembler's strings need them. UTF-16 still comes as UTF-8.
func (f *File) RawLine(n int) string {
	if raw, ok := f.raw[n]; ok {
		return raw
	}
	return f.Line(n)
}

// RawPos returns the position of the byte at offset, from 0, in RawLine(n).
func (f *File) RawPos(n, offset int) Pos {
	if raw, ok := f.raw[n]; ok {
		offset = len(fromWindows1252(raw[:max(0, min(offset, len(raw)))]))
	}
	return Pos{File: f.Name, Line: n, Column: offset + 1}
}

// Text returns the whole file as UTF-8, each line ending in LF.
func (f *File) Text() string {
	if len(f.Lines) == 0 {
		return ""
	}
	return strings.Join(f.Lines, "\n") + "\n"
}

// toBytewise drops a byte-order mark and turns UTF-16 into UTF-8.
func toBytewise(data []byte) string {
	order := utf16Order(data)
	if order != nil {
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = order.Uint16(data[2*i:])
		}
		return strings.TrimPrefix(string(utf16.Decode(units)), "\ufeff")
	}
	return strings.TrimPrefix(string(data), "\ufeff")
}

// utf16Order returns the byte order of UTF-16 text, or nil for anything else.
// With no mark, it goes by the zero half of each ASCII character.
func utf16Order(data []byte) binary.ByteOrder {
	switch {
	case bytes.HasPrefix(data, []byte{0xFF, 0xFE}):
		return binary.LittleEndian
	case bytes.HasPrefix(data, []byte{0xFE, 0xFF}):
		return binary.BigEndian
	case len(data) < 4 || len(data)%2 != 0:
		return nil
	}
	sample := data[:min(len(data), 1024)]
	var little, big int
	for i := 0; i < len(sample); i += 2 {
		first, second := sample[i], sample[i+1]
		switch {
		case first == 0 && second == 0:
			return nil
		case second == 0 && first < utf8.RuneSelf:
			little++
		case first == 0 && second < utf8.RuneSelf:
			big++
		}
	}
	most := len(sample) / 2 * 3 / 4
	switch {
	case little > most:
		return binary.LittleEndian
	case big > most:
		return binary.BigEndian
	}
	return nil
}

func fromWindows1252(line string) string {
	var text strings.Builder
	for i := range len(line) {
		text.WriteRune(charmap.Windows1252.DecodeByte(line[i]))
	}
	return text.String()
}
