//go:build unix

package images

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func TestWriteFileKeepsLinksAndPermissions(t *testing.T) {
	dir := t.TempDir()
	target, link := mustWrite(t, filepath.Join(dir, "target"), []byte("old")), filepath.Join(dir, "link")
	if err := errors.Join(os.Chmod(target, 0o640), os.Symlink("target", link), WriteFile(link, []byte("new"), 0o777)); err != nil {
		t.Fatal(err)
	}
	info, err := os.Stat(target)
	if err != nil || info.Mode() != 0o750 || string(mustRead(t, target)) != "new" {
		t.Errorf("the target is %v: %v", info, err)
	}
}

func TestFailedWriteLeavesTheOldFile(t *testing.T) {
	dir := t.TempDir()
	path := mustWrite(t, filepath.Join(dir, "disk.img"), []byte("old"))
	floppy := mustBuild(t, roomySector(), Layout{FAT12: true})
	image := mustWrite(t, filepath.Join(dir, "floppy.img"), floppy)

	// A limit on file size fails a write half way, as a full disk does.
	var old syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_FSIZE, &old); err != nil {
		t.Fatal(err)
	}
	if err := syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 1 << 20, Max: old.Max}); err != nil {
		t.Fatal(err)
	}
	err := WriteFile(path, make([]byte, 2<<20), 0o666)
	_, editErr := Edit(t.Context(), image, Changes{Label: new("NEW")})
	if err := syscall.Setrlimit(syscall.RLIMIT_FSIZE, &old); err != nil {
		t.Fatal(err)
	}

	if !errors.Is(err, syscall.EFBIG) || !strings.Contains(err.Error(), "cannot write "+path) {
		t.Errorf("error %v", err)
	}
	if !errors.Is(editErr, syscall.EFBIG) || string(mustRead(t, image)) != string(floppy) {
		t.Errorf("the edit's error is %v", editErr)
	}
	if left, _ := os.ReadDir(dir); len(left) != 2 || string(mustRead(t, path)) != "old" {
		t.Errorf("the folder holds %v", left)
	}
}

func TestPatchFile(t *testing.T) {
	path := mustWrite(t, filepath.Join(t.TempDir(), "disk.img"), []byte("0123456789"))
	parts := func(yield func(int64, []byte) bool) { _ = yield(2, []byte("ab")) && yield(11, []byte("z")) }
	if err := PatchFile(path, 13, parts); err != nil {
		t.Fatal(err)
	}
	const want = "01ab456789\x00z\x00"
	if got, _ := os.ReadFile(path); string(got) != want {
		t.Errorf("the file holds %q", got)
	}
	failing := func(yield func(int64, []byte) bool) { _ = yield(0, []byte("x")) && yield(-1, []byte("y")) }
	err := PatchFile(path, 13, failing)
	got, _ := os.ReadFile(path)
	if entries, _ := os.ReadDir(filepath.Dir(path)); err == nil || string(got) != want || len(entries) != 1 {
		t.Errorf("after the error %v the file holds %q, and the folder %v", err, got, entries)
	}
}
