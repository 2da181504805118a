package program

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func TestLargeImageIsReadWhole(t *testing.T) {
	want, path := make([]byte, 16<<20+700), filepath.Join(t.TempDir(), "disk.img")
	file, err := os.Create(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	for _, at := range []int64{0, 1<<16 - 1, 5<<20 + 3, 9 << 20} {
		want[at] = 0xAB
		_, err := file.WriteAt(want[at:at+1], at)
		if err = errors.Join(err, file.Truncate(int64(len(want)))); err != nil {
			t.Fatal(err)
		}
	}
	if got, err := ReadImage(path); err != nil || !bytes.Equal(got, want) {
		t.Errorf("read %d bytes that differ from the file's %d; error %v", len(got), len(want), err)
	}
}
