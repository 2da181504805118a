// Package starter holds the files of a new project.
package starter

import (
	"embed"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

//go:embed all:sector all:kernel
var embedded embed.FS

// Kind is a kind of project, and the folder that holds its files.
type Kind string

// The kinds.
const (
	Sector Kind = "sector"
	Kernel Kind = "kernel"
)

// Write copies the files into dir, and returns their paths. It writes none if one exists already.
func Write(kind Kind, dir string) ([]string, error) {
	project, err := fs.Sub(embedded, string(kind))
	if err != nil {
		return nil, err
	}
	var paths []string
	err = fs.WalkDir(project, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		path := filepath.Join(dir, name)
		if _, err := os.Lstat(path); err == nil {
			return fmt.Errorf("%s exists already; choose a new or empty folder", path)
		}
		paths = append(paths, path)
		return nil
	})
	if err != nil {
		return nil, err
	}
	if err := os.CopyFS(dir, project); err != nil {
		for _, path := range paths {
			_ = os.Remove(path) // half a project would block the next try
		}
		return nil, fmt.Errorf("cannot start a project in %s: %w", dir, err)
	}
	return paths, nil
}
