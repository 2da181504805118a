// Package filesys has what FAT and ISO 9660 have in common: a tree of files, and the ways to search it.
package filesys

import (
	"fmt"
	"io"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
)

// These bound a listing, which a damaged disk could make endless.
const (
	MaxDepth = 64
	MaxFiles = 1 << 18
)

// File is a file or folder that is to be stored.
type File struct {
	Path   string // with forward slashes
	Data   []byte
	Folder bool
}

// Entry describes a stored file or folder.
type Entry struct {
	Path      string // from the root, whose own is ""
	Name      string // the last part of Path
	ShortName string
	Size      int64
	Folder    bool
	Start     int64 // its first cluster or block
	Link      bool  // a symbolic one
	Unsafe    bool  // a part of Path could mean another place to the host
	// Unreadable says why a sound file cannot be read, such as a kind of compression.
	Unreadable string
}

// Reader reads one kind of file system. Its methods mark the blocks that they pass in used,
// which shows up a loop, or a block that two files share.
type Reader interface {
	Root() Entry
	// List returns what it can of a damaged folder, beside the error. It leaves Path and Unsafe unset.
	List(folder Entry, used Blocks) ([]Entry, error)
	// Locate returns the ranges of the image that hold a file, in order.
	Locate(file Entry, used Blocks) ([]*io.SectionReader, error)
}

// Blocks is a set of clusters or blocks.
type Blocks map[int64]uint64

func (b Blocks) Has(block int64) bool { return b[block/64]>>(block%64)&1 != 0 }

func (b Blocks) Add(block int64) { b[block/64] |= 1 << (block % 64) }

// isPlainName reports whether name can only mean one thing inside a host's folder.
func isPlainName(name string) bool {
	return name != "." && filepath.IsLocal(name) && !strings.ContainsAny(name, `/\:`) && !strings.ContainsFunc(name, unicode.IsControl)
}

func list(r Reader, folder Entry, used Blocks) ([]Entry, error) {
	entries, err := r.List(folder, used)
	for i := range entries {
		e := &entries[i]
		e.Unsafe = folder.Unsafe || !isPlainName(e.Name)
		e.Path = e.Name
		if folder.Path != "" {
			e.Path = folder.Path + "/" + e.Name
		}
	}
	switch {
	case err == nil:
		return entries, nil
	case folder.Path == "":
		return entries, fmt.Errorf("the root folder is damaged: %w", err)
	}
	return entries, fmt.Errorf("the folder %q is damaged: %w", folder.Path, err)
}

// Walk lists all that is under top, each folder before what it holds.
// On a damaged disk it returns what can be read, beside the first error.
func Walk(r Reader, top Entry, used Blocks) ([]Entry, error) {
	var all []Entry
	var problem error
	var visit func(folder Entry, depth int)
	visit = func(folder Entry, depth int) {
		var entries []Entry
		var err error
		switch {
		case depth > MaxDepth:
			err = fmt.Errorf("folders nest over the limit of %d deep", MaxDepth)
		case len(all) > MaxFiles:
			err = fmt.Errorf("the disk is over the limit of %d files", MaxFiles)
		default:
			entries, err = list(r, folder, used)
		}
		if problem == nil {
			problem = err
		}
		for _, e := range entries {
			all = append(all, e)
			if e.Folder {
				visit(e, depth+1)
			}
		}
	}
	visit(top, 0)
	return all, problem
}

// Split returns the parts of a path that has either slash. The root has none.
func Split(name string) []string {
	clean := path.Clean("/" + strings.ReplaceAll(name, `\`, "/"))
	return strings.FieldsFunc(clean, func(r rune) bool { return r == '/' })
}

// Find looks up a path of long or short names. It prefers the exact name, and else takes any case.
func Find(r Reader, name string) (Entry, error) {
	at := r.Root()
	for _, part := range Split(name) {
		if !at.Folder {
			return at, NotFound(name)
		}
		entries, err := list(r, at, Blocks{})
		i := slices.IndexFunc(entries, func(e Entry) bool { return e.Name == part })
		if i < 0 {
			i = slices.IndexFunc(entries, func(e Entry) bool {
				return strings.EqualFold(e.Name, part) || strings.EqualFold(e.ShortName, part)
			})
		}
		switch {
		case i < 0 && err != nil:
			return at, err
		case i < 0:
			return at, NotFound(name)
		}
		at = entries[i]
	}
	return at, nil
}

// NotFound returns an error that matches fs.ErrNotExist.
func NotFound(name string) error {
	return fmt.Errorf("%q is not on the disk: %w", name, fs.ErrNotExist)
}

// Verify checks that all of a file lies in the image.
func Verify(r Reader, file Entry, used Blocks) error {
	_, err := locate(r, file, used)
	return err
}

func locate(r Reader, file Entry, used Blocks) ([]*io.SectionReader, error) {
	parts, err := r.Locate(file, used)
	if err != nil {
		return nil, fmt.Errorf("the file %q is damaged: %w", file.Path, err)
	}
	return parts, nil
}

// Read returns a file's contents.
func Read(r Reader, file Entry, used Blocks) ([]byte, error) {
	if file.Unreadable != "" {
		return nil, fmt.Errorf("cannot read %q: %s", file.Path, file.Unreadable)
	}
	parts, err := locate(r, file, used)
	if err != nil {
		return nil, err
	}
	data := make([]byte, file.Size)
	rest := data
	for _, part := range parts {
		n, err := io.ReadFull(part, rest[:part.Size()])
		if err != nil {
			return nil, fmt.Errorf("cannot read %q: %w", file.Path, err)
		}
		rest = rest[n:]
	}
	return data, nil
}

// ReadWithin returns as much of a range as the image has.
func ReadWithin(image *io.SectionReader, offset, size int64) ([]byte, error) {
	size = min(size, image.Size()-offset)
	if size <= 0 {
		return nil, nil
	}
	data := make([]byte, size)
	n, err := image.ReadAt(data, offset)
	if n == len(data) {
		return data, nil
	}
	return data[:n], err
}

// DivideUp counts the units that hold n.
func DivideUp[T int | int64](n, unit T) T { return (n + unit - 1) / unit }
