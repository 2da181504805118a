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
	for at := nextData(file, 0, size); at < size; at = nextData(file, at+chunkSize, size) {
		n, err := file.ReadAt(chunk[:min(size-at, chunkSize)], at)
		if err != nil {
			return nil, fmt.Errorf("cannot read %s: %w", path, err)
		}
		if !bytes.Equal(chunk[:n], zeros[:n]) {
			copy(image[at:], chunk[:n])
		}
	}
	return image, nil
}

// nextData passes over a hole in a sparse file, where the host can tell of one.
func nextData(file *os.File, at, size int64) int64 {
	seekData, known := map[string]int{"linux": 3, "darwin": 4}[runtime.GOOS]
	if !known {
		return at
	}
	next, err := file.Seek(at, seekData)
	if errors.Is(err, syscall.ENXIO) { // only a hole is left
		return size
	}
	return max(at, next)
}
