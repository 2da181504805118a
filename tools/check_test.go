package tools

import (
	"io"
	"strings"
	"testing"
	"time"
)

func TestCheckReadsInputOnlyIfTheGuestWantsIt(t *testing.T) {
	check := func(name string, stdin io.Reader, timeout time.Duration) error {
		program, err := Build(name, Options{})
		if err != nil {
			t.Fatal(err)
		}
		_, err = Check(t.Context(), program, CheckOptions{RunOptions: RunOptions{Stdin: stdin, Timeout: &timeout}})
		return err
	}
	open, writer := io.Pipe()
	defer writer.Close()
	if err := check("testdata/faults/sound.asm", open, time.Minute); err != nil {
		t.Error(err)
	}
	long := strings.NewReader(strings.Repeat("x", 1<<20+1))
	if err := check("metaforward", long, time.Minute); err == nil || !strings.Contains(err.Error(), "limit of 1 MiB") {
		t.Errorf("error %v", err)
	}
}
