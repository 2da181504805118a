package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"example.com/bootlab/images"
	"example.com/bootlab/tools"
)

// addSourceFlags adds the flags that say how FILE is compiled.
func addSourceFlags(cmd *cobra.Command, options *tools.Options) {
	options.AddSourceFlags(cmd.Flags())
	completeWith(cmd, "lang", tools.Languages()...)
	completeWith(cmd, "target", string(tools.TargetELF), string(tools.TargetBoot))
}

// addDiskFlags adds the flags that say what else is on the disk.
func addDiskFlags(cmd *cobra.Command, options *tools.Options) {
	options.AddDiskFlags(cmd.Flags())
	var formats []string
	for _, format := range images.Formats() {
		formats = append(formats, string(format))
	}
	completeWith(cmd, "format", formats...)
}

// completeWith lets the shell complete the value of a flag.
func completeWith(cmd *cobra.Command, flag string, values ...string) {
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp)))
}

// completeChoices lets the shell complete the flags that list their words.
func completeChoices(cmd *cobra.Command) {
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		choices := flag.Annotations["choices"]
		if choices != nil {
			completeWith(cmd, flag.Name, choices...)
		}
	})
}

// oneFile accepts a command line that names one FILE.
func oneFile(_ *cobra.Command, args []string) error {
	switch {
	case len(args) == 0:
		return errors.New("name a FILE")
	case len(args) > 1:
		return fmt.Errorf("one FILE is enough, but %q follows %q", args[1], args[0])
	}
	return nil
}

// printJSON writes what --json asks for.
func printJSON[T any](w io.Writer, value T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}
