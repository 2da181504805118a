package machine

import (
	"io"
	"strings"
	"testing"
	"time"
)

func TestEveryMachineFlagIsTranslatedForQEMU(t *testing.T) {
	var c Config
	for _, f := range c.machineFlags() {
		if f.qemu == nil {
			t.Fatalf("--%s has no translation, so compare would give QEMU another machine", f.name)
		}
	}
	if err := c.Set(Setting{Flag: "memory", Value: "2M"}); err != nil {
		t.Fatal(err)
	}
	args, err := c.QEMUArguments()
	if err != nil || !strings.Contains(strings.Join(args, " "), "-m 2048k") {
		t.Errorf("arguments %q, error %v", args, err)
	}
}

func TestInputThatNeverEndsIsGivenUp(t *testing.T) {
	open, writer := io.Pipe()
	defer writer.Close()
	c := Config{Stdin: open, Timeout: new(time.Millisecond)}
	_, err := c.ReadStdin(t.Context(), 1)
	if err == nil || !strings.Contains(err.Error(), "</dev/null") {
		t.Errorf("error %v", err)
	}
}
