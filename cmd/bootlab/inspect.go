package main

import (
	"bytes"
	"cmp"
	"debug/elf"
	"fmt"
	"io"
	"path"
	"slices"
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
	volume, err := images.OpenPartition(disk, c.partitionToExtractFrom(cmd, disk))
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

// partitionToExtractFrom prefers the first FAT partition, and takes the active one for a name that only it has.
func (c *inspectCommand) partitionToExtractFrom(cmd *cobra.Command, disk *io.SectionReader) int {
	if c.partition != 0 {
		return c.partition
	}
	first, err := images.InspectPartition(disk, 0)
	if err != nil || first.FileSystem == nil || first.FileSystem.Partition == 0 {
		return 0
	}
	i := slices.IndexFunc(first.Partitions, func(p images.Partition) bool { return p.Active })
	if i < 0 || first.Partitions[i].Number == first.FileSystem.Partition {
		return 0
	}
	active, err := images.InspectPartition(disk, first.Partitions[i].Number)
	switch {
	case err != nil || active.FileSystem == nil || !listsName(active, c.extract):
		return 0
	case !listsName(first, c.extract):
		return active.FileSystem.Partition
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "bootlab: warning: %s is taken from partition %d; the active partition has one too, which --partition %d takes\n",
		c.extract, first.FileSystem.Partition, active.FileSystem.Partition)
	return 0
}

// listsName reports whether a volume has a path, by its long or its short name.
func listsName(report *images.Report, name string) bool {
	name = strings.Trim(strings.ReplaceAll(name, `\`, "/"), "/")
	return name == "" || slices.ContainsFunc(report.Files, func(e images.Entry) bool {
		return strings.EqualFold(e.Name, name) || strings.EqualFold(path.Join(path.Dir(e.Name), e.ShortName), name)
	})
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
