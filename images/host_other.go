//go:build !(linux || darwin || freebsd)

package images

import (
	"io/fs"
	"os"
)

func keepOwner(*os.File, fs.FileInfo) {}

func skipHole(_ *os.File, at, _ int64) int64 { return at }

func isLockedByOther(*os.File) bool { return false }

// prepareReplacing closes f, since Windows replaces no open file.
func prepareReplacing(f *os.File) { _ = f.Close() }
