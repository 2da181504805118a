package suite

import (
	"cmp"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"example.com/bootlab/asm/source"
)

// role is what a file is to the tests of its base name.
type role uint8

const (
	roleOut role = iota
	roleDebugcon
	roleSerial
	roleScreen
	roleStatus // the last of the expectations
	roleIn
	roleArgs
	roleFlags
	roleScript
	roleOther
)

var extensions = [roleOther]string{".out", ".debugcon", ".serial", ".screen", ".status", ".in", ".args", ".flags", ".boottest"}

func roleOf(name string) role {
	i := slices.Index(extensions[:], strings.ToLower(filepath.Ext(name)))
	if i >= 0 {
		return role(i)
	}
	return roleOther
}

// IsTestFile tells an expectation, a script or another file of a test by its extension.
func IsTestFile(name string) bool { return roleOf(name) != roleOther }

func baseName(name string) string { return strings.TrimSuffix(name, filepath.Ext(name)) }

// folder lists the files in one, with those of the same base name next to each other.
type folder struct {
	path  string
	files []string

	listed sync.Once
	data   []string // see dataFiles
}

// family is the files of one base name in a folder. Its tests share their expectations, so they run in turn.
type family struct {
	folder *folder
	files  []string
}

// choice is what the paths ask for of a family.
type choice struct {
	family
	// named holds the programs and scripts that were asked for by name. Unless whole is set, only they run.
	named []string
	whole bool
}

func (f *family) join(name string) string { return filepath.Join(f.folder.path, name) }

// path returns the file that has a role, or "".
func (f *family) path(r role) string {
	for _, name := range f.files {
		if roleOf(name) == r {
			return f.join(name)
		}
	}
	return ""
}

func (f *family) hasExpectation() bool {
	return slices.ContainsFunc(f.files, func(name string) bool { return roleOf(name) <= roleStatus })
}

func (f *family) hasTests() bool { return f.hasExpectation() || f.path(roleScript) != "" }

// programs returns the files that the expectations are about. Machine code beside a source is
// taken for its last build, which may be stale, and is left out.
func (f *family) programs(tools Toolchain) []string {
	var sources, binaries, others []string
	for _, name := range f.files {
		if roleOf(name) != roleOther {
			continue
		}
		program, isSource := tools.IsProgram(f.join(name))
		switch {
		case isSource:
			sources = append(sources, name)
		case program:
			binaries = append(binaries, name)
		default:
			others = append(others, name)
		}
	}
	switch {
	case len(sources) > 0:
		return sources
	case len(binaries) == 0 && len(others) == 1 && f.path(roleFlags) != "": // --lang may say what it is
		return others
	}
	return binaries
}

// finder gathers families in the order of the paths that lead to them, each once.
type finder struct {
	choices []*choice
	folders map[string]*listing // by absolute path
}

// listing is a folder with the families that were taken from it, by the index of their first file.
type listing struct {
	*folder
	subfolders []string
	taken      map[int]*choice
}

func find(paths []string) ([]*choice, error) {
	f := finder{folders: map[string]*listing{}}
	for _, path := range paths {
		info, err := os.Stat(path)
		switch {
		case err != nil:
			_, err = source.ReadBytes(path, 0) // for its wording
		case info.IsDir():
			err = f.walk(filepath.Clean(path))
		default:
			err = f.addFile(path)
		}
		if err != nil {
			return nil, err
		}
	}
	return f.choices, nil
}

func (f *finder) list(path string) (*listing, error) {
	key, err := filepath.Abs(path)
	known := f.folders[key]
	if known != nil || err != nil {
		return known, err
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, fmt.Errorf("cannot look for tests: %w", err)
	}
	l := &listing{folder: &folder{path: path}, taken: map[int]*choice{}}
	for _, entry := range entries {
		name := entry.Name()
		switch {
		case strings.HasPrefix(name, "."):
		case entry.IsDir():
			l.subfolders = append(l.subfolders, name)
		case entry.Type().IsRegular() || entry.Type() == fs.ModeSymlink && !leadsToNoFile(filepath.Join(path, name)):
			l.files = append(l.files, name)
		}
	}
	l.files = slices.Clone(l.files) // without the spare room, since it is kept to the end
	slices.SortStableFunc(l.files, func(a, b string) int { return cmp.Compare(baseName(a), baseName(b)) })
	f.folders[key] = l
	return l, nil
}

// leadsToNoFile tells a link to a folder or a device. A broken link is kept, so that its test fails.
func leadsToNoFile(link string) bool {
	info, err := os.Stat(link)
	return err == nil && !info.Mode().IsRegular()
}

// familyAt returns the family whose first file has that index.
func (d *folder) familyAt(first int) family {
	end := first + 1
	for end < len(d.files) && baseName(d.files[end]) == baseName(d.files[first]) {
		end++
	}
	return family{folder: d, files: d.files[first:end]}
}

func (f *finder) take(l *listing, first int) *choice {
	if l.taken[first] == nil {
		l.taken[first] = &choice{family: l.familyAt(first)}
		f.choices = append(f.choices, l.taken[first])
	}
	return l.taken[first]
}

func (f *finder) walk(path string) error {
	l, err := f.list(path)
	if err != nil {
		return err
	}
	for first := 0; first < len(l.files); {
		found := l.familyAt(first)
		if found.hasTests() {
			f.take(l, first).whole = true
		}
		first += len(found.files)
	}
	for _, name := range l.subfolders {
		if err := f.walk(filepath.Join(path, name)); err != nil {
			return err
		}
	}
	return nil
}

func (f *finder) addFile(path string) error {
	l, err := f.list(filepath.Dir(path))
	if err != nil {
		return err
	}
	name := filepath.Base(path)
	first, found := slices.BinarySearchFunc(l.files, baseName(name), func(file, base string) int { return cmp.Compare(baseName(file), base) })
	if !found {
		return fmt.Errorf("%s cannot be a test: it is hidden, or not a plain file", path)
	}
	taken := f.take(l, first)
	switch {
	case roleOf(name) < roleScript:
		taken.whole = true
	case !slices.Contains(taken.named, name):
		taken.named = append(taken.named, name)
	}
	return nil
}
