package program

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"runtime"
	"syscall"
)

// largeImage is the size from which an image is likely to be mostly zeros.
const largeImage = 256 << 10

// HugeImage is the size from which one is not read at all until it is used.
const HugeImage = 16 << 20

// readLargeImage reads a file and leaves its runs of zeros untouched, so that they cost neither memory nor page faults.
func readLargeImage(path string, size int64) ([]byte, error) {
	const chunkSize = 16 << 10
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", path, errors.Unwrap(err))
	}
	defer file.Close()
	image := make([]byte, size)
	chunk := make([]byte, chunkSize)
	zeros := make([]byte, chunkSize)
	for at, end := nextData(file, 0, size); at < size; {
		n, err := file.ReadAt(chunk[:min(size-at, chunkSize)], at)
		if err != nil {
			return nil, fmt.Errorf("cannot read %s: %w", path, err)
		}
		if !bytes.Equal(chunk[:n], zeros[:n]) {
			copy(image[at:], chunk[:n])
		}
		at += chunkSize
		if at >= end {
			at, end = nextData(file, at, size)
		}
	}
	return image, nil
}

// nextData returns the next part of a file that is no hole, where the host can tell of holes.
func nextData(file *os.File, at, size int64) (start, end int64) {
	seek, known := map[string]struct{ data, hole int }{"linux": {3, 4}, "darwin": {4, 3}}[runtime.GOOS]
	if !known {
		return at, size
	}
	next, err := file.Seek(at, seek.data)
	if errors.Is(err, syscall.ENXIO) { // only a hole is left
		return size, size
	}
	start = max(at, next)
	end, err = file.Seek(start, seek.hole)
	if err != nil {
		return start, size
	}
	return start, end
}
