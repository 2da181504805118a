package main

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"example.com/bootlab/tools"
)

func init() { register(newTestCommand) }

func newTestCommand() *cobra.Command {
	var options tools.TestOptions
	cmd := &cobra.Command{
		Use:   "test [PATH...]",
		Short: "Run test files",
		Long: `Run the tests in files and folders, or else in the current folder.

A program is a test when an expectation lies beside it under the same base name:

  NAME.out                                 teletype, serial and debugcon output, or standard output
  NAME.debugcon, NAME.serial, NAME.screen  one channel
  NAME.status                              the status; 0 if absent

NAME.in, NAME.args and NAME.flags hold its input, arguments and flags of run.
NAME.boottest is a script for a dialogue:

  boot shell.asm
  wait "> "
  type "help<enter>"
  screen contains "Commands:"
  registers ds=0

The status is 1 if a test fails or none is found.`,
		Example: `  bootlab test
  bootlab test --update boot.asm           write boot.out from what it prints now
  bootlab test tests --against qemu
  bootlab test race.asm --seeds 100        try 100 orders of processors and interrupts
  bootlab test tests --shard 2/4 --junit results.xml --html report.html`,
		RunE: func(cmd *cobra.Command, paths []string) error {
			options.Stdout, options.Stderr = cmd.OutOrStdout(), cmd.ErrOrStderr()
			ctx, stop := cancelOnSignal(cmd.Context())
			defer stop()
			results, err := tools.Test(ctx, paths, options)
			if err == nil && slices.ContainsFunc(results, func(r tools.TestResult) bool { return r.Failure != "" }) {
				return exitStatus(statusFailure)
			}
			return err
		},
	}
	addTestFlags(cmd.Flags(), &options)
	options.AddMachineFlags(cmd.Flags())
	cmd.Flags().Lookup("timeout").Usage = "fail a test after `DURATION` on the host's clock; 0 is never (default 60s)"
	completeChoices(cmd)
	completeWith(cmd, "against", "qemu")
	completeWith(cmd, "target", string(tools.TargetELF), string(tools.TargetBoot))
	return cmd
}

func addTestFlags(flags *pflag.FlagSet, o *tools.TestOptions) {
	flags.StringVar(&o.Run, "run", "", "run the tests whose names match the regular expression `PATTERN`")
	flags.StringVar((*string)(&o.Target), "target", "", "run the tests for `TARGET`: elf or boot")
	flags.Func("shard", "run part `I/N` of the tests, counting from 1", func(text string) error {
		first, second, _ := strings.Cut(text, "/")
		var err, otherErr error
		o.Shard, err = strconv.Atoi(first)
		o.Shards, otherErr = strconv.Atoi(second)
		if err != nil || otherErr != nil || o.Shards < 1 {
			return errors.New("write I/N, such as 2/4")
		}
		return nil
	})
	flags.IntVarP(&o.Jobs, "jobs", "j", 0, "run `N` tests at once (default: one for each processor)")
	flags.Func("seeds", "run each PC test with the seeds 0 to `N`-1, to find races", func(text string) error {
		var err error
		o.Seeds, err = strconv.Atoi(text)
		if err != nil || o.Seeds < 1 {
			return errors.New("write how many seeds to try, such as 100")
		}
		return nil
	})
	flags.StringVar(&o.Against, "against", "", "run each test in `qemu` too, and compare")
	flags.BoolVar(&o.Update, "update", false, "make the expectations say what the programs do now")
	flags.BoolVar(&o.Strict, "strict", false, "fail a test whose guest gets a note")
	flags.BoolVar(&o.Cover, "cover", false, "list the source lines that never ran")
	flags.StringVar(&o.LCOV, "lcov", "", "like --cover, and write the coverage to `FILE` as LCOV")
	flags.StringVar(&o.JUnit, "junit", "", "write the results as JUnit XML to `FILE`")
	flags.StringVar(&o.HTML, "html", "", "write a report with expected and actual screens to `FILE`")
	flags.BoolVar(&o.JSON, "json", false, "print the results as JSON")
	flags.BoolVarP(&o.Verbose, "verbose", "v", false, "list the tests that pass too")
}
