package main

import (
	"errors"
	"fmt"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"example.com/bootlab/tools"
)

func init() { register(newRunCommand) }

// runCommand holds the flags of run.
type runCommand struct {
	build tools.Options
	run   tools.RunOptions
}

func newRunCommand() *cobra.Command {
	var r runCommand
	cmd := &cobra.Command{
		Use:   "run FILE [ARG...]",
		Short: "Build in memory if need be, then run",
		Long: `Build in memory if need be, then run.

Standard output carries only what the guest says, and piped standard input is
typed as the guest is ready for it. A PC run ends when the guest comes to rest.
Flags may follow FILE; -- ends them.

The status is the guest's own, or 0 at rest; 124 at a limit; 125 if bootlab could
not run it; 126 if the PC crashed; 128+N if a Linux guest died of signal N.`,
		Example: `  bootlab run boot.asm
  bootlab run dos.img --keys 'dir<enter>' --print screen
  bootlab run game.img --for 5s --screenshot game.png
  bootlab run game.asm --web
  bootlab run ./program -- --its-own-flag`,
		Annotations: map[string]string{guestStatus: ""},
		RunE:        r.execute,
	}
	addSourceFlags(cmd, &r.build)
	addDiskFlags(cmd, &r.build)
	r.build.AddSnapshotFlags(cmd.Flags())
	addRunFlags(cmd, &r.run)
	cmd.Flags().StringVar(&r.run.GDB, "gdb", "", "wait for gdb on `PORT` of 127.0.0.1, stopped at the first instruction; 0 picks a port")
	return cmd
}

// addRunFlags adds the flags that say how a program is run.
func addRunFlags(cmd *cobra.Command, o *tools.RunOptions) {
	o.AddFlags(cmd.Flags())
	completeChoices(cmd)
}

func (r *runCommand) execute(cmd *cobra.Command, args []string) error {
	program, err := r.program(args)
	if err != nil {
		return err
	}
	printWarnings(cmd.ErrOrStderr(), program.Warnings)
	r.run.Stdin = cmd.InOrStdin()
	r.run.Stdout = cmd.OutOrStdout()
	r.run.Stderr = cmd.ErrOrStderr()
	r.run.InheritFiles = true
	ctx, stop := cancelOnSignal(cmd.Context())
	defer stop()
	result, err := tools.Run(ctx, program, r.run)
	if result.Report != "" {
		fmt.Fprintln(cmd.ErrOrStderr(), "bootlab:", strings.TrimSuffix(result.Report, "\n"))
	}
	switch {
	case errors.Is(err, tools.ErrInterrupted):
		return exitStatus(128 + int(syscall.SIGINT))
	case err != nil:
		return err
	}
	return exitStatus(result.Status)
}

func (r *runCommand) program(args []string) (*tools.Program, error) {
	switch {
	case len(args) > 0:
		r.build.Args = args[1:]
		return tools.Build(args[0], r.build)
	case r.build.Kernel != "":
		return tools.Build("", r.build)
	case r.run.ROM != "":
		return &tools.Program{Name: r.run.ROM, Target: tools.TargetBoot}, nil
	}
	return nil, usageErrorf("name a FILE to run")
}
