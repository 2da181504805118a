package main

import (
	"slices"

	"github.com/spf13/cobra"

	"example.com/bootlab/tools"
)

func init() { register(newCheckCommand) }

// checkCommand holds the flags of check.
type checkCommand struct {
	build tools.Options
	check tools.CheckOptions
	json  bool
}

func newCheckCommand() *cobra.Command {
	var c checkCommand
	cmd := &cobra.Command{
		Use:   "check FILE [ARG...]",
		Short: "Find what boot code assumes that real machines do not promise",
		Long: `Find what boot code assumes that real machines do not promise.

The image boots again on a machine for each rule. Where its behaviour changes, a
finding names the first instruction that depends on the assumption, and what to add.

  ds, es, stack, registers   they hold other values at entry
  ram                        memory is not zero
  drive                      the boot drive is 80h, with another geometry
  a20                        the A20 line is off
  dma                        a floppy transfer may not cross a 64 KiB boundary
  retry                      the first floppy read fails while the motor starts
  track                      a floppy transfer may not pass the end of a track
  entry                      entry is at 07C0:0000
  direction                  the direction flag is set
  clock                      it is midnight, or another time of day
  bpb                        a USB stick's bytes 0B to 3D are overwritten

Findings come in this order, which is that of how many real machines they concern.
A guest that fails even on a machine like QEMU gets its note instead.

The status is 0 if there is no finding, and 1 otherwise.`,
		Example: `  bootlab check boot.asm
  bootlab check game.img --keys '<left><wait1s><space>' --skip bpb`,
		RunE: c.execute,
	}
	addSourceFlags(cmd, &c.build)
	addDiskFlags(cmd, &c.build)
	addMachineFlags(cmd, &c.check.RunOptions)
	flags := cmd.Flags()
	flags.Lookup("for").Usage = "check a guest that does not come to rest for `DURATION` of its time (default 5s, and time for the keys)"
	flags.Lookup("max-steps").Usage = "check no more than `N` instructions (default 10000000, and more for the keys)"
	flags.Lookup("timeout").Usage = "give each run `DURATION` on the host's clock; 0 is no limit (default 60s)"
	flags.StringSliceVar(&c.check.Skip, "skip", nil, "leave out `RULE`; may be repeated, or be a list")
	flags.BoolVar(&c.json, "json", false, "print the findings as JSON")
	completeWith(cmd, "skip", "ds", "es", "stack", "registers", "direction", "entry", "ram", "bpb", "drive", "dma", "retry", "a20", "track", "clock")
	return cmd
}

func (c *checkCommand) execute(cmd *cobra.Command, args []string) error {
	if c.build.Target == "" && len(args) > 0 && slices.Contains(tools.Targets(args[0], c.build.Lang), tools.TargetBoot) {
		c.build.Target = tools.TargetBoot
	}
	program, err := buildForRun(cmd, args, c.build)
	if err != nil {
		return err
	}
	c.check.Stdin, c.check.Stderr = cmd.InOrStdin(), cmd.ErrOrStderr()
	report, err := tools.Check(cmd.Context(), program, c.check)
	if err != nil {
		return err
	}
	return printVerdict(cmd, report, c.json, report.Clean())
}
