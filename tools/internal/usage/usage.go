// Package usage marks the errors that come from options, and not from a file or a guest.
package usage

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// Err matches every error of this package.
var Err = errors.New("bad option")

type mistake struct{ error }

func (mistake) Is(target error) bool { return target == Err }

// Wrap makes err match Err, and keeps its text.
func Wrap(err error) error { return mistake{err} }

// Errorf is fmt.Errorf for a mistake in the options.
func Errorf(format string, args ...any) error { return Wrap(fmt.Errorf(format, args...)) }

// SameFile reports whether two paths name one plain file, as an output and an input must not.
func SameFile(a, b string) bool {
	if a == "" || b == "" {
		return false
	}
	first, err := os.Stat(a)
	if err != nil || !first.Mode().IsRegular() {
		return false
	}
	second, err := os.Stat(b)
	return err == nil && os.SameFile(first, second)
}

// SameOutput reports whether writing to one path would undo a write to the other. The file need not exist yet.
func SameOutput(a, b string) bool {
	if a == "" || b == "" {
		return false
	}
	if _, err := os.Stat(a); err == nil {
		return SameFile(a, b)
	}
	first, firstErr := os.Stat(filepath.Dir(a))
	second, err := os.Stat(filepath.Dir(b))
	return firstErr == nil && err == nil && os.SameFile(first, second) && filepath.Base(a) == filepath.Base(b)
}
