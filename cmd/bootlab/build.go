package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"example.com/bootlab/images"
	"example.com/bootlab/tools"
)

func init() { register(newBuildCommand) }

// buildCommand holds the flags of build.
type buildCommand struct {
	options tools.Options
	output  string
	emit    string
	symbols string
}

func newBuildCommand() *cobra.Command {
	var b buildCommand
	cmd := &cobra.Command{
		Use:   "build FILE [ARG...] -o OUT",
		Short: "Write a disk image, a CD or an ELF executable",
		Long: `Write a disk image, a CD or an ELF executable.

Stage 4, Sourcery, BL and S become a disk when OUT ends in .img, and an ELF
otherwise. A Multiboot kernel gets a loader. If OUT ends in .iso it is a CD, which
also boots as a hard disk. The same input gives the same bytes, and OUT appears
whole or not at all. The QEMU command that runs it is printed on standard error.`,
		Example: `  bootlab build boot.asm -o floppy.img
  bootlab build boot.asm --format 360k --add notes.txt=DOCS/NOTES.TXT -o floppy.img
  bootlab build --kernel kernel.asm --format hd -o disk.img
  bootlab build kernel.elf --append quiet --module initrd.tar -o os.iso
  bootlab build hello.basm --emit s4 -o -`,
		RunE: b.run,
	}
	cmd.Flags().StringVarP(&b.output, "output", "o", "", "write to `OUT`; - is standard output")
	cmd.Flags().StringVar(&b.emit, "emit", "", "stop at the intermediate `FORM`: s4, asm, sbc or sbc1")
	cmd.Flags().StringVar(&b.symbols, "symbols", "", "write symbols and lines for gdb to the ELF file `OUT`")
	cmd.Flags().StringVar(&b.options.Append, "append", "", "give a Multiboot kernel the command line `TEXT`")
	cmd.Flags().StringArrayVar(&b.options.Modules, "module", nil, "load `FILE` as a Multiboot module; may be repeated")
	cmd.MarkFlagsMutuallyExclusive("emit", "symbols")
	completeWith(cmd, "emit", "s4", "asm", "sbc", "sbc1")
	addSourceFlags(cmd, &b.options)
	addDiskFlags(cmd, &b.options)
	return cmd
}

func (b *buildCommand) run(cmd *cobra.Command, args []string) error {
	var path string
	switch {
	case len(args) > 0:
		path, b.options.Args = args[0], args[1:]
	case b.options.Kernel == "" || b.emit != "":
		return usageErrorf("name a FILE to build, or a --kernel")
	}
	if b.output == "" && b.emit == "" && b.symbols == "" {
		return usageErrorf("name the output with -o OUT")
	}
	extension := strings.ToLower(filepath.Ext(b.output))
	if slices.Contains([]string{".qcow2", ".vdi", ".vmdk", ".vhd", ".vhdx"}, extension) {
		return usageErrorf("build writes raw images, not %s files; end OUT in .img, and convert that if need be", extension)
	}
	b.options.CD = extension == ".iso"
	b.options.Disk = b.output != ""
	if b.options.Target == "" && extension == ".img" {
		b.options.Target = tools.TargetBoot
	}
	if b.emit != "" {
		data, err := tools.Emit(path, b.emit, b.options)
		if err != nil {
			return err
		}
		return writeOutput(cmd, b.output, data, 0o666, path)
	}
	program, err := b.build(path)
	if err != nil {
		return err
	}
	printWarnings(cmd.ErrOrStderr(), program.Warnings)
	if err := b.writeSymbols(cmd, program); err != nil || b.output == "" {
		return err
	}
	perm := fs.FileMode(0o666)
	if program.Target == tools.TargetELF {
		perm = 0o777
	}
	if err := writeOutput(cmd, b.output, program.Image, perm, program.Inputs...); err != nil {
		return err
	}
	if b.output != "-" {
		fmt.Fprintln(cmd.ErrOrStderr(), qemuCommand(program, b.output, &b.options))
	}
	return nil
}

func (b *buildCommand) writeSymbols(cmd *cobra.Command, program *tools.Program) error {
	if b.symbols == "" {
		return nil
	}
	if b.output != "" && filepath.Clean(b.symbols) == filepath.Clean(b.output) {
		return usageErrorf("-o and --symbols both name %s", b.output)
	}
	symbols, err := program.Symbols()
	if err != nil {
		return err
	}
	return writeOutput(cmd, b.symbols, symbols, 0o666, program.Inputs...)
}

func (b *buildCommand) build(path string) (*tools.Program, error) {
	program, err := tools.Build(path, b.options)
	switch {
	case err != nil:
		return nil, err
	case len(b.options.Args) > 0 && (program.Lang != "s" || program.Target != tools.TargetBoot):
		return nil, usageErrorf("one FILE is enough, but %q follows it; only an S program for the boot target stores arguments", b.options.Args[0])
	case !program.Verbatim:
		return program, nil
	case program.Target == tools.TargetELF:
		return nil, fmt.Errorf("%s is an ELF executable already: there is nothing to build", path)
	}
	// A sector or a short image becomes a whole disk.
	b.options.Format = images.FormatOf(max(len(program.Image), images.SectorSize+1))
	return tools.Build(path, b.options)
}

// writeOutput writes a command's result whole or not at all, and never over one of its inputs.
func writeOutput(cmd *cobra.Command, path string, data []byte, perm fs.FileMode, inputs ...string) error {
	if path == "-" || path == "" {
		if slices.Contains(data, 0) && term.IsTerminal(int(os.Stdout.Fd())) {
			return errors.New("the output is binary, and standard output is a terminal; name a file with -o OUT")
		}
		_, err := cmd.OutOrStdout().Write(data)
		return err
	}
	if old, err := os.Stat(path); err == nil && old.Mode().IsRegular() {
		for _, input := range inputs {
			if info, err := os.Stat(input); err == nil && os.SameFile(old, info) {
				return fmt.Errorf("writing %s would overwrite the input %s; choose another name", path, input)
			}
		}
	}
	return images.WriteFile(path, data, perm)
}

// qemuCommand is a shell command that runs the program written to path.
func qemuCommand(program *tools.Program, path string, options *tools.Options) string {
	// QEMU would take a leading dash for a flag, and a colon for a protocol's.
	if !filepath.IsAbs(path) && (strings.HasPrefix(path, "-") || strings.Contains(path, ":")) {
		path = "./" + path
	}
	if program.Target == tools.TargetELF {
		return "qemu-x86_64 " + shellWord(path)
	}
	drive, order := "floppy", "a"
	switch {
	case options.CD:
		drive, order = "ide,index=2,media=cdrom", "d"
	case images.FormatOf(len(program.Image)) == images.HardDisk || options.Size != 0:
		drive, order = "ide", "c"
	}
	option := fmt.Sprintf("file=%s,if=%s,format=raw", strings.ReplaceAll(path, ",", ",,"), drive)
	return fmt.Sprintf("qemu-system-i386 -nic none -boot %s -drive %s", order, shellWord(option))
}

// shellWord quotes text, if a shell would not read it as one plain word.
func shellWord(text string) string {
	if !strings.ContainsAny(text, " \t\n!\"#$&'()*;<>?[\\]^`{|}~") {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
