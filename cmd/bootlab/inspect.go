package main

import (
	"bytes"
	"cmp"
	"debug/elf"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/images"
	"example.com/bootlab/tools"
)

func init() { register(newInspectCommand) }

// inspectCommand holds the flags of inspect.
type inspectCommand struct {
	options   tools.Options
	json      bool
	extract   string
	folder    string
	output    string
	partition int
}

func newInspectCommand() *cobra.Command {
	var c inspectCommand
	cmd := &cobra.Command{
		Use:   "inspect FILE",
		Short: "Explain a disk image or an ELF, or extract files from a disk",
		Long: `Explain a disk image: its format, geometry and signature, the free bytes in
its boot sector, its partitions, a CD's boot catalogue, and the files on a FAT12,
FAT16, FAT32 or ISO 9660 volume. A source is built first.`,
		Example: `  bootlab inspect floppy.img
  bootlab inspect boot.asm --json
  bootlab inspect floppy.img --extract DOCS/NOTES.TXT -o -
  bootlab inspect floppy.img --extract / --dir files`,
		Args: oneFile,
		RunE: c.run,
	}
	flags := cmd.Flags()
	flags.BoolVar(&c.json, "json", false, "print JSON")
	flags.StringVar(&c.extract, "extract", "", "copy the file or folder `NAME` from the disk; / is all of it")
	flags.StringVar(&c.folder, "dir", "", "extract into the folder `PATH` (default the current one)")
	flags.StringVarP(&c.output, "output", "o", "", "extract one file to `OUT`; - is standard output")
	addPartitionFlag(cmd, &c.partition)
	addSourceFlags(cmd, &c.options)
	addDiskFlags(cmd, &c.options)
	return cmd
}

func (c *inspectCommand) run(cmd *cobra.Command, args []string) error {
	switch {
	case c.extract == "" && c.folder+c.output != "":
		return usageErrorf("--dir and -o say where to extract to; name the file with --extract NAME")
	case c.output != "" && (c.folder != "" || c.json):
		return usageErrorf("-o takes the bytes of one file, so it cannot go with --dir or --json")
	}
	program, err := tools.Load(args[0], c.options)
	if err != nil {
		return err
	}
	printWarnings(cmd.ErrOrStderr(), program.Warnings)
	if c.extract != "" || c.partition != 0 || !bytes.HasPrefix(program.Image, []byte(elf.ELFMAG)) {
		return c.inspectDisk(cmd, program)
	}
	report, err := images.InspectELF(program.Image)
	if err != nil {
		return fmt.Errorf("%s: %w", program.Name, err)
	}
	return printReport(cmd.OutOrStdout(), c.json, report, describeELF)
}

func (c *inspectCommand) inspectDisk(cmd *cobra.Command, program *tools.Program) error {
	disk := io.NewSectionReader(bytes.NewReader(program.Image), 0, int64(len(program.Image)))
	if c.extract == "" {
		report, err := images.InspectPartition(disk, c.partition)
		if err != nil {
			return fmt.Errorf("%s: %w", program.Name, err)
		}
		return printReport(cmd.OutOrStdout(), c.json, report, describeDisk)
	}
	volume, err := images.OpenPartition(disk, c.partition)
	if err != nil {
		return fmt.Errorf("%s: %w", program.Name, err)
	}
	if c.output != "" {
		data, err := volume.ReadFile(c.extract)
		if err != nil {
			return fmt.Errorf("%s: %w", program.Name, err)
		}
		return writeOutput(cmd, c.output, data, 0o666, program.Inputs...)
	}
	written, err := volume.Extract(c.extract, cmp.Or(c.folder, "."))
	if err != nil {
		return fmt.Errorf("%s: %w", program.Name, err)
	}
	return printReport(cmd.OutOrStdout(), c.json, append([]string{}, written...), func(paths []string) []string { return paths })
}

// printReport prints JSON, or lines in which nothing from the file can steer the terminal.
func printReport[T any](w io.Writer, asJSON bool, report T, describe func(T) []string) error {
	if asJSON {
		return printJSON(w, report)
	}
	var text strings.Builder
	for _, line := range describe(report) {
		text.WriteString(source.Printable(line) + "\n")
	}
	_, err := io.WriteString(w, text.String())
	return err
}
