package runner

import (
	"cmp"
	"context"
	"fmt"
	"os"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/debug"
	"example.com/bootlab/tools/internal/machine"
)

func runProcess(ctx context.Context, c *machine.Config) (emu.Result, error) {
	process, err := emu.NewProcess(c.Program.Image, c.ProcessOptions())
	if err != nil {
		return emu.Result{}, fmt.Errorf("%s: %w", c.Program.Name, err)
	}
	defer process.Close()
	if c.GDB != "" {
		return debug.Serve(ctx, c, process, func() {})
	}
	c.StartProfile(process)
	result, err := process.Run(ctx)
	return result, cmp.Or(err, c.SaveProfile(process))
}

func runProcessToSnapshot(ctx context.Context, c *machine.Config) (emu.Result, error) {
	folder, err := os.MkdirTemp("", "bootlab-snapshot")
	if err != nil {
		return emu.Result{}, fmt.Errorf("--snapshot: %w", err)
	}
	defer os.RemoveAll(folder)
	c.WorkDir = folder
	result, err := runProcess(ctx, c)
	if err != nil || result.Status != 0 {
		return result, err
	}
	return result, c.Program.SaveSnapshotFromFolder(folder)
}
