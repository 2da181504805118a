package main

import (
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"example.com/bootlab/tools"
)

func init() { register(newCompareCommand) }

// compareCommand holds the flags of compare.
type compareCommand struct {
	build   tools.Options
	compare tools.CompareOptions
	json    bool
}

func newCompareCommand() *cobra.Command {
	var c compareCommand
	cmd := &cobra.Command{
		Use:   "compare FILE [ARG...]",
		Short: "Run here and in QEMU, and show the differences",
		Long: `Run here and in QEMU, and show the differences.

A PC gets the same image and keys in qemu-system-x86_64. Compared are its status,
teletype, serial and debugcon output, screen, picture, disk, and registers at rest.
A Linux program runs again in qemu-x86_64, which does not confine it. Compared are
its status, standard output and standard error.

The status is 0 if the runs are the same, and 1 if they differ.`,
		Example: `  bootlab compare boot.asm
  bootlab compare dos.img --keys 'dir<enter>'
  bootlab compare game.img --for 5s --screenshot game.png
  bootlab compare boot.asm --lockstep`,
		RunE: c.execute,
	}
	addSourceFlags(cmd, &c.build)
	addDiskFlags(cmd, &c.build)
	addMachineFlags(cmd, &c.compare.RunOptions, "screenshot", "dir")
	flags := cmd.Flags()
	flags.Lookup("screenshot").Usage = "save the final screen as `FILE.png`, and QEMU's as FILE.qemu.png"
	flags.Lookup("timeout").Usage = "give each run `DURATION` on the host's clock; 0 is no limit (default 60s)"
	flags.BoolVar(&c.compare.Lockstep, "lockstep", false, "step both, and report the first instruction after which they differ")
	flags.BoolVar(&c.json, "json", false, "print the result as JSON")
	return cmd
}

// addMachineFlags adds the flags that describe the machine, and the other flags of run that are named.
func addMachineFlags(cmd *cobra.Command, options *tools.RunOptions, others ...string) {
	options.AddMachineFlags(cmd.Flags())
	all := pflag.NewFlagSet("", pflag.ContinueOnError)
	options.AddFlags(all)
	for _, name := range others {
		cmd.Flags().AddFlag(all.Lookup(name))
	}
	completeChoices(cmd)
}

// buildForRun builds the program that the arguments or --kernel name.
func buildForRun(cmd *cobra.Command, args []string, options tools.Options) (*tools.Program, error) {
	path := ""
	switch {
	case len(args) > 0:
		path, options.Args = args[0], args[1:]
	case options.Kernel == "":
		return nil, usageErrorf("name a FILE")
	}
	program, err := tools.Build(path, options)
	if err == nil {
		printWarnings(cmd.ErrOrStderr(), program.Warnings)
	}
	return program, err
}

// printVerdict prints a report as text or JSON, and fails unless all is well.
func printVerdict[T fmt.Stringer](cmd *cobra.Command, report T, asJSON, well bool) (err error) {
	if asJSON {
		err = printJSON(cmd.OutOrStdout(), report)
	} else {
		_, err = fmt.Fprint(cmd.OutOrStdout(), report)
	}
	if err == nil && !well {
		return exitStatus(statusFailure)
	}
	return err
}

func (c *compareCommand) execute(cmd *cobra.Command, args []string) error {
	program, err := buildForRun(cmd, args, c.build)
	if err != nil {
		return err
	}
	c.compare.Stdin, c.compare.Stderr = cmd.InOrStdin(), cmd.ErrOrStderr()
	ctx, stop := cancelOnSignal(cmd.Context())
	defer stop()
	comparison, err := tools.Compare(ctx, program, c.compare)
	if err != nil {
		return err
	}
	return printVerdict(cmd, comparison, c.json, comparison.Same)
}
