package images

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"math/rand/v2"
	"os"
	"path/filepath"
)

// WriteFile writes data to path whole or not at all: a full disk or a kill
// leaves the old file as it was. A new file gets perm, less the umask; an old
// one keeps its permissions, and becomes executable if perm is. A symbolic
// link is followed, and a device or pipe is written in place.
func WriteFile(path string, data []byte, perm fs.FileMode) error {
	if err := writeFile(path, data, perm); err != nil {
		return fmt.Errorf("cannot write %s: %w", path, withoutPath(err))
	}
	return nil
}

// PatchFile changes parts of a plain file and gives it a size, whole or not at all as WriteFile does.
// It needs no memory for the rest, and keeps its holes.
func PatchFile(path string, size int64, parts iter.Seq2[int64, []byte]) error {
	if err := patchFile(path, size, parts); err != nil {
		return fmt.Errorf("cannot write %s: %w", path, withoutPath(err))
	}
	return nil
}

func patchFile(path string, size int64, parts iter.Seq2[int64, []byte]) error {
	old, err := os.Stat(path)
	switch {
	case err != nil:
		return err
	case !old.Mode().IsRegular():
		return errors.New("it is no plain file")
	case old.Mode()&0o222 == 0:
		return errors.New("it is read-only")
	}
	return replaceFile(path, old, 0o666, func(to *os.File) error {
		from, err := os.Open(path)
		if err != nil {
			return err
		}
		defer from.Close()
		if err := copySparse(context.Background(), to, io.NewSectionReader(from, 0, old.Size())); err != nil {
			return err
		}
		for offset, data := range parts {
			if _, err := to.WriteAt(data, offset); err != nil {
				return err
			}
		}
		return to.Truncate(size)
	})
}

// withoutPath drops the name of a temporary file, which would only confuse.
func withoutPath(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	if linkErr, ok := errors.AsType[*os.LinkError](err); ok {
		return linkErr.Err
	}
	return err
}

func writeFile(path string, data []byte, perm fs.FileMode) error {
	const leastSparseSize = 256 << 10 // a floppy is mostly zeros, and holes need not be read
	old, err := os.Stat(path)
	switch {
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return err
	case old == nil:
	case old.IsDir():
		return errors.New("it is a folder")
	case !old.Mode().IsRegular():
		return os.WriteFile(path, data, perm)
	case old.Mode()&0o222 == 0:
		return errors.New("it is read-only")
	}
	return replaceFile(path, old, perm, func(f *os.File) error {
		if len(data) >= leastSparseSize {
			return copySparse(context.Background(), f, wholeImage(data))
		}
		_, err := f.Write(data)
		return err
	})
}

// replaceFile fills a new file beside path, and then renames it. Old is nil if path does not exist.
func replaceFile(path string, old fs.FileInfo, perm fs.FileMode, fill func(*os.File) error) error {
	path = followLinks(path)
	temporary := filepath.Join(filepath.Dir(path), fmt.Sprintf(".bootlab-%016x.tmp", rand.Uint64()))
	f, err := os.OpenFile(temporary, os.O_RDWR|os.O_CREATE|os.O_EXCL, perm)
	if err != nil {
		return withoutPath(err)
	}
	if old != nil {
		keepOwner(f, old)
		// Some file systems have no permissions to set, which is no reason to fail.
		_ = f.Chmod(old.Mode().Perm() | perm&0o111&(old.Mode().Perm()>>2))
	}
	err = fill(f)
	if err == nil && old != nil {
		err = f.Sync() // or a power cut could lose both the old bytes and the new
	}
	if closeErr := f.Close(); err == nil {
		err = closeErr
	}
	if err == nil {
		err = withoutPath(os.Rename(temporary, path))
	}
	if err != nil {
		_ = os.Remove(temporary)
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok && pathErr.Path == temporary {
		return pathErr.Err
	}
	return err
}

// copySparse fills an empty file, and leaves holes for the runs of zeros.
func copySparse(ctx context.Context, to *os.File, from *io.SectionReader) error {
	const chunkSize = 64 << 10
	if err := to.Truncate(from.Size()); err != nil {
		return err
	}
	buffer := make([]byte, chunkSize)
	zeros := make([]byte, chunkSize)
	for at := nextData(from, 0); at < from.Size(); at = nextData(from, at+chunkSize) {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		chunk := buffer[:min(chunkSize, from.Size()-at)]
		if _, err := from.ReadAt(chunk, at); err != nil {
			return err
		}
		if bytes.Equal(chunk, zeros[:len(chunk)]) {
			continue
		}
		if _, err := to.WriteAt(bytes.TrimRight(chunk, "\x00"), at); err != nil {
			return err
		}
	}
	return nil
}

// nextData passes over a hole, if image is a whole file and the host can tell of one.
func nextData(image *io.SectionReader, at int64) int64 {
	outer, _, _ := image.Outer()
	if file, ok := outer.(*os.File); ok {
		return skipHole(file, at, image.Size())
	}
	return at
}

// followLinks returns the file that path leads to, even one that does not exist yet.
func followLinks(path string) string {
	const maxLinks = 40
	for range maxLinks {
		target, err := os.Readlink(path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(target) {
			folder, err := filepath.EvalSymlinks(filepath.Dir(path))
			if err != nil {
				break
			}
			target = filepath.Join(folder, target)
		}
		path = target
	}
	return path
}
