package program

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strconv"
	"strings"

	"example.com/bootlab/images"
	"example.com/bootlab/tools/internal/usage"
)

const maxAddedFiles = 65536

// listFiles takes the values of --add: FILE or FILE=NAME. A NAME that ends in a slash is a folder to put FILE in.
func listFiles(specs []string) ([]images.HostFile, error) {
	var files []images.HostFile
	for _, spec := range specs {
		from, name, err := splitAddition(spec)
		if err != nil {
			return nil, err
		}
		info, err := os.Stat(from)
		isFolder := err == nil && info.IsDir()
		base := filepath.Base(from)
		if name == "" && base != "." && base != ".." || strings.HasSuffix(name, "/") && !isFolder {
			name += base
		}
		if !isFolder {
			files = append(files, images.HostFile{Name: name, Path: from})
			continue
		}
		files, err = appendFolder(files, from, strings.Trim(name, "/"))
		if err != nil {
			return nil, err
		}
	}
	return files, nil
}

func splitAddition(spec string) (from, name string, err error) {
	i := strings.LastIndexByte(spec, '=')
	if _, err := os.Stat(spec); err == nil || i < 0 {
		return spec, "", nil
	}
	if i == 0 || i == len(spec)-1 {
		return "", "", usage.Errorf("--add takes FILE or FILE=NAME, not %q", spec)
	}
	return spec[:i], strings.ReplaceAll(spec[i+1:], `\`, "/"), nil
}

func appendFolder(files []images.HostFile, from, name string) ([]images.HostFile, error) {
	err := fs.WalkDir(os.DirFS(from), ".", func(inner string, entry fs.DirEntry, err error) error {
		if err != nil {
			return fmt.Errorf("cannot read the folder %s: %w", from, err)
		}
		file := images.HostFile{Name: path.Join(name, inner), Path: filepath.Join(from, inner), Folder: entry.IsDir()}
		switch {
		case len(files) >= maxAddedFiles:
			return fmt.Errorf("the disk is full: %s is over the limit of %d files", from, maxAddedFiles)
		case entry.Type()&^(fs.ModeDir|fs.ModeSymlink) != 0:
			return fmt.Errorf("cannot add %s: it is neither a file nor a folder", file.Path)
		case file.Name != ".":
			files = append(files, file)
		}
		return nil
	})
	return files, err
}

// readExtents takes the values of --at: SECTOR=FILE.
func readExtents(specs []string) ([]images.Extent, error) {
	var extents []images.Extent
	for _, spec := range specs {
		number, from, _ := strings.Cut(spec, "=")
		digits, isHex := strings.CutPrefix(strings.ToLower(number), "0x")
		base := 10
		if isHex {
			base = 16
		}
		sector, err := strconv.ParseUint(digits, base, 31)
		if err != nil || from == "" {
			return nil, usage.Errorf("--at takes SECTOR=FILE, with sectors counted from 0, not %q", spec)
		}
		data, err := ReadImage(from)
		if err != nil {
			return nil, err
		}
		extents = append(extents, images.Extent{Name: from, Sector: int(sector), Data: data})
	}
	return extents, nil
}
