//go:build unix

package jit

import (
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// Supported tells whether this host has a translator.
const Supported = true

// enter runs translated code from f.resume until it takes an exit. The general registers are in low and high.
//
//go:noescape
func enter(f *frame, low, high *[8]uint64)

// mapCode maps the same memory twice, so that no address is both writable and executable.
func mapCode(size int) (codeMemory, error) {
	var m codeMemory
	file, err := codeFile()
	if err == nil {
		defer file.Close()
		err = file.Truncate(int64(size))
	}
	if err == nil {
		m.writable, err = unix.Mmap(int(file.Fd()), 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	}
	if err == nil {
		m.executable, err = unix.Mmap(int(file.Fd()), 0, size, unix.PROT_READ|unix.PROT_EXEC, unix.MAP_SHARED)
	}
	if err != nil {
		m.unmap()
		return codeMemory{}, fmt.Errorf("the host refuses executable memory: %w", err)
	}
	return m, nil
}

func (m *codeMemory) unmap() {
	for _, view := range [][]byte{m.writable, m.executable} {
		if view != nil {
			_ = unix.Munmap(view) // fails only for what is not a mapping
		}
	}
	*m = codeMemory{}
}

// namelessFile returns a temporary file that is already removed.
func namelessFile() (*os.File, error) {
	file, err := os.CreateTemp("", "bootlab-code-")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}
