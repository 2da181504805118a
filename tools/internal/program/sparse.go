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
	buffer := make([]byte, min(chunkSize, size))
	for at, end := nextData(file, 0, size); at < size; {
		chunk := buffer[:min(end-at, size-at, chunkSize)]
		if _, err := file.ReadAt(chunk, at); err != nil {
			return nil, fmt.Errorf("cannot read %s: %w", path, err)
		}
		copyUnlessZero(image[at:], chunk)
		at += int64(len(chunk))
		if at >= end {
			at, end = nextData(file, at, size)
		}
	}
	return image, nil
}

func copyUnlessZero(to, from []byte) {
	const pageSize = 4096
	for at := 0; at < len(from); at += pageSize {
		page := from[at:min(at+pageSize, len(from))]
		if page[0] != 0 || !bytes.Equal(page[1:], page[:len(page)-1]) {
			copy(to[at:], page)
		}
	}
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
	if err != nil || end <= start { // the file is being changed
		return start, size
	}
	return start, end
}
