package tools_test

import (
	"context"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools"
	"example.com/bootlab/tools/internal/machine"
	"example.com/bootlab/tools/internal/qemu"
)

// screenOwner is our PC or QEMU's.
type screenOwner interface {
	Run(ctx context.Context, until emu.Until) (emu.Stop, error)
	Screen() emu.Screen
	Close() error
}

func finalScreen[PC screenOwner](t *testing.T, pc PC, err error) emu.Screen {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	defer pc.Close()
	if stop, err := pc.Run(t.Context(), emu.Until{}); err != nil || stop.Status != 0 {
		t.Fatalf("%+v: %v", stop, err)
	}
	return pc.Screen()
}

func TestMetaForwardShowsTheSameScreenInQEMU(t *testing.T) {
	if _, err := qemu.FindSystem(); err != nil {
		t.Skip(err)
	}
	keyFiles := map[string]string{
		"metaforward":      "testdata/metaforward-bare.keys",
		"metaforward-full": "testdata/cases/metaforward/loop.mf",
		"../images/examples/metaforward/guess.mf": "../images/examples/metaforward/guess.in",
	}
	cases, _ := filepath.Glob("testdata/cases/metaforward/*.mf")
	for _, name := range cases {
		keyFiles[name] = os.DevNull
	}
	for name, keyFile := range keyFiles {
		t.Run(filepath.Base(name), func(t *testing.T) {
			t.Parallel()
			keys, err := os.ReadFile(keyFile)
			if err != nil {
				t.Fatal(err)
			}
			program, err := tools.Build(name, tools.Options{})
			if err != nil {
				t.Fatal(err)
			}
			config := machine.ForDisk(program.Image)
			config.Typed = string(keys)
			config.Timeout = new(2 * time.Minute)
			ours, err := config.NewPC(emu.PCOptions{})
			want := finalScreen(t, ours, err)
			theirs, err := qemu.NewPC(t.Context(), config, emu.PCOptions{})
			got := finalScreen(t, theirs, err)
			if !reflect.DeepEqual(got, want) || strings.TrimSpace(got.String()) == "" {
				t.Errorf("QEMU shows:\n%s\nand we show:\n%s", got, want)
			}
		})
	}
}
