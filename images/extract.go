package images

import (
	"fmt"
	"os"
	"path/filepath"

	"example.com/bootlab/images/internal/filesys"
)

// Extract copies the file or folder called name, or with "/" all of them, into
// the host's folder dir, which is made if need be. It returns the paths of the
// files. Nothing is written outside dir or over an existing file, and nothing
// at all if a file is damaged or has a name such as "..".
func (v *Volume) Extract(name, dir string) ([]string, error) {
	files, err := v.selectFiles(name)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	defer root.Close()
	for _, f := range files {
		if _, err := root.Lstat(f.Name); err == nil && !f.Folder {
			return nil, fmt.Errorf("%s exists already; remove it, or extract to another folder", filepath.Join(dir, f.Name))
		}
	}
	var written []string
	for _, f := range files {
		path := filepath.Join(dir, f.Name)
		if err := create(root, f); err != nil {
			return written, fmt.Errorf("cannot write %s: %w", path, withoutPath(err))
		}
		if !f.Folder {
			written = append(written, path)
		}
	}
	return written, nil
}

// selectFiles reads name and all that is under it, named from the folder that holds it.
func (v *Volume) selectFiles(name string) ([]File, error) {
	top, err := filesys.Find(v.reader, name)
	if err != nil {
		return nil, err
	}
	top.Path = top.Name
	var entries []filesys.Entry
	if top.Path != "" {
		entries = append(entries, top)
	}
	if top.Folder {
		inner, err := filesys.Walk(v.reader, top, filesys.Blocks{})
		if err != nil {
			return nil, err
		}
		entries = append(entries, inner...)
	}
	return v.readAll(entries)
}

func create(root *os.Root, file File) error {
	if file.Folder {
		return root.MkdirAll(file.Name, 0o777)
	}
	f, err := root.OpenFile(file.Name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	_, err = f.Write(file.Data)
	if closeErr := f.Close(); err == nil {
		err = closeErr
	}
	if err != nil {
		_ = root.Remove(file.Name) // half a file is worse than none
	}
	return err
}
