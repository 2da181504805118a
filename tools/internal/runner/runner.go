// Package runner carries out a single, visible run: that of `bootlab run` and `bootlab debug`.
package runner

import (
	"context"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/debug"
	"example.com/bootlab/tools/internal/machine"
	"example.com/bootlab/tools/internal/session"
)

// Run runs a guest to its end. A crash or a limit is a result; the error tells that
// bootlab itself failed, or that ctx was cancelled.
func Run(ctx context.Context, c *machine.Config) (emu.Result, error) {
	c = c.Clone()
	if c.GDB != "" {
		var stop context.CancelFunc
		ctx, stop = context.WithCancel(ctx)
		defer stop()
		if err := debug.Prepare(ctx, c); err != nil {
			return emu.Result{}, err
		}
	}
	switch {
	case c.Web != nil:
		return session.Browse(ctx, c)
	case c.Program.OnPC():
		return runPC(ctx, c)
	case c.Program.Snapshot != "":
		return runProcessToSnapshot(ctx, c)
	}
	return runProcess(ctx, c)
}
