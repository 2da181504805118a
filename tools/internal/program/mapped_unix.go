//go:build unix

package program

import (
	"os"

	"golang.org/x/sys/unix"
)

// mapImage makes a file look like memory, of which only the pages that are read cost any.
// The mapping is private, and lasts as long as the process.
func mapImage(path string, size int64) (image []byte, ok bool) {
	file, err := os.Open(path)
	if err != nil || int64(int(size)) != size {
		return nil, false
	}
	defer file.Close()
	image, err = unix.Mmap(int(file.Fd()), 0, int(size), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_NORESERVE)
	return image, err == nil
}
