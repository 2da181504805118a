package main

import (
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strconv"
	"syscall"

	"github.com/spf13/cobra"

	"example.com/bootlab/images"
	"example.com/bootlab/tools"
)

func init() { register(newEditCommand) }

// editCommand holds the flags of edit.
type editCommand struct {
	options tools.EditOptions
}

func newEditCommand() *cobra.Command {
	var c editCommand
	cmd := &cobra.Command{
		Use:   "edit IMAGE",
		Short: "Change the files, label or boot code of a disk image",
		Long: `Change a disk image in place, and keep all else: its layout, label, dates,
attributes and other partitions. It takes FAT12, FAT16 and FAT32, bare or in an
MBR, logical or GPT partition. The change happens whole or not at all.`,
		Example: `  bootlab edit floppy.img --add kernel.bin=KERNEL.BIN --remove OLD
  bootlab edit floppy.img --boot-sector boot.asm
  bootlab edit disk.img --partition 5 --add assets --label DATA`,
		Args: oneFile,
		RunE: c.run,
	}
	o := &c.options
	flags := cmd.Flags()
	flags.StringArrayVar(&o.Add, "add", nil, "copy a file or folder, `FILE[=NAME]`, to the disk, in place of one that is there")
	flags.StringArrayVar(&o.Remove, "remove", nil, "delete the file or folder `NAME`, before anything is added")
	flags.StringVar(&o.BootSector, "boot-sector", "", "replace the boot code with `FILE`, binary or .asm; keep the parameter block and partition table")
	flags.StringArrayVar(&o.At, "at", nil, "write a file's bytes at a sector counted from 0, `SECTOR=FILE`")
	flags.Func("label", "name the volume `TEXT`; an empty one removes the name", func(text string) error {
		o.Label = &text
		return nil
	})
	flags.StringArrayVarP(&o.IncludeDirs, "include", "I", nil, "look for assembler includes in `DIR`")
	flags.StringArrayVarP(&o.Defines, "define", "D", nil, "define the assembler macro `NAME[=VALUE]`")
	addPartitionFlag(cmd, &o.Partition)
	return cmd
}

func addPartitionFlag(cmd *cobra.Command, partition *int) {
	const usage = "take partition `N`, or with 0 the disk itself (default: the first with a FAT volume)"
	cmd.Flags().Func("partition", usage, func(text string) error {
		number, err := strconv.ParseUint(text, 10, 31)
		if err != nil {
			return errors.New("write a partition's number, as `bootlab inspect` shows it")
		}
		*partition = int(number)
		if number == 0 {
			*partition = images.WholeDisk
		}
		return nil
	})
}

func (c *editCommand) run(cmd *cobra.Command, args []string) error {
	o := &c.options
	switch {
	case o.BootSector == "" && cmd.Flags().Changed("boot-sector"):
		return usageErrorf("--boot-sector needs the name of a file")
	case len(o.Add)+len(o.Remove)+len(o.At) == 0 && o.Label == nil && o.BootSector == "":
		return usageErrorf("say what to change, with --add, --remove, --boot-sector, --at or --label")
	case len(o.IncludeDirs)+len(o.Defines) > 0 && o.BootSector == "":
		return usageErrorf("-I and -D are for the source that --boot-sector names")
	}
	// So that the half-made copy is removed.
	ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	result, err := tools.Edit(ctx, args[0], *o)
	printWarnings(cmd.ErrOrStderr(), result.Warnings)
	if err == nil && result.MBR && o.Partition == 0 {
		fmt.Fprintf(cmd.ErrOrStderr(), "%s went into the master boot record; --partition N puts boot code in a partition\n", o.BootSector)
	}
	return err
}
