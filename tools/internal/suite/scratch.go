package suite

import (
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

const (
	// maxUnnamedFile is the size of the largest file that a Linux guest gets without naming it.
	maxUnnamedFile = 1 << 20
	// MaxCopied bounds all that is copied for one Linux guest.
	MaxCopied = 256 << 20
)

// scratch is the current folder of a Linux guest, which stands to it as the copy of the disk does to a PC.
type scratch struct {
	path, from string
	copied     int64
}

// newScratch copies what the arguments name, and the small files beside the test that no other test owns.
func newScratch(f *family, args []string) (*scratch, error) {
	path, err := os.MkdirTemp("", "bootlab-test")
	if err != nil {
		return nil, fmt.Errorf("cannot make a folder for the guest: %w", err)
	}
	s := &scratch{path: path, from: f.folder.path}
	if err := s.fill(f, args); err != nil {
		s.remove()
		return nil, fmt.Errorf("cannot copy the guest's files: %w", err)
	}
	return s, nil
}

func (s *scratch) fill(f *family, args []string) error {
	for _, names := range [][]string{f.files, f.folder.dataFiles()} {
		for _, name := range names {
			if err := s.copy(name, maxUnnamedFile); err != nil {
				return err
			}
		}
	}
	for _, arg := range args {
		if _, err := os.Stat(filepath.Join(s.from, arg)); err != nil || !filepath.IsLocal(arg) || filepath.Clean(arg) == "." {
			continue
		}
		err := fs.WalkDir(os.DirFS(s.from), filepath.ToSlash(filepath.Clean(arg)), func(name string, entry fs.DirEntry, err error) error {
			switch {
			case err != nil:
				return err
			case entry.IsDir():
				return os.MkdirAll(filepath.Join(s.path, name), 0o777)
			}
			return s.copy(name, 1<<62)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// copy passes over what is larger than limit, or no plain file.
func (s *scratch) copy(name string, limit int64) error {
	info, err := os.Stat(filepath.Join(s.from, name))
	if err != nil || !info.Mode().IsRegular() || info.Size() > limit {
		return nil
	}
	s.copied += info.Size()
	if s.copied > MaxCopied {
		return fmt.Errorf("they are over the limit of %d MiB; let it use the folder itself with --dir", MaxCopied>>20)
	}
	from, err := os.Open(filepath.Join(s.from, name))
	if err != nil {
		return err
	}
	defer from.Close()
	path := filepath.Join(s.path, name)
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	to, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, info.Mode().Perm()|0o600)
	if err != nil {
		return err
	}
	if _, err := io.Copy(to, from); err != nil {
		_ = to.Close() // the first error is the cause
		return err
	}
	return to.Close()
}

func (s *scratch) remove() {
	_ = os.RemoveAll(s.path) // the system clears away what a guest has locked
}

// dataFiles lists the files that belong to no test.
func (d *folder) dataFiles() []string {
	d.listed.Do(func() {
		for first := 0; first < len(d.files); {
			f := d.familyAt(first)
			first += len(f.files)
			if !f.hasTests() {
				d.data = append(d.data, f.files...)
			}
		}
	})
	return d.data
}
