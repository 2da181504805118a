package main

import (
	"bytes"
	"cmp"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"example.com/bootlab/asm"
	"example.com/bootlab/asm/source"
)

func init() { register(newAsmCommand) }

func newAsmCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "asm FILE -o OUT",
		Short: "Assemble NASM syntax to a flat binary or an ELF object",
		Long: `Assemble NASM syntax to a flat binary or an ELF object, with the bytes that NASM
2.16 gives. Every error is reported at once, and OUT appears whole or not at all.

The options are NASM's. Those that are not listed here are refused by name.

  -o, --output OUT       write to OUT; - is standard output (default FILE
                         without its extension, or with .o)
  -f, --format FORMAT    bin (the default), elf32, elf or elf64
  -g, -F dwarf           give an object DWARF line numbers
  -l, --listing FILE     write a listing; - is standard output
  -I DIR                 look for includes in DIR
  -D, --define NAME[=VALUE], -U NAME
                         define or remove a macro
  -P FILE                include FILE before the source
      --include PATH     -I for a folder, -P for a file
      --before TEXT      a line to read before the source; -P for a file
      --pragma TEXT      the same as --before "%pragma TEXT"
  -O, --optimize LEVEL   x picks the shortest encodings; 0 and 1 are NASM's
  -w, --warning SETTING  -w+CLASS, -w-CLASS, -w+error[=CLASS]; also -Wall,
                         -Werror, -WCLASS and -Wno-CLASS
  -E                     only preprocess
  -M, -MG                only print a rule for make; -MG allows missing files
  -MD [FILE]             assemble, and write that rule (default OUT.d)
  -MF FILE, -MT TARGET, -MQ TARGET, -MP
                         the rule's file; its target, plain or quoted; and an
                         empty rule for each dependency
      --prefix TEXT, --postfix TEXT, --lprefix TEXT, --lpostfix TEXT
                         put TEXT around global or local symbols
  -s                     print errors on standard output
  -@ FILE                read options from FILE, one a line
  -v                     print the version`,
		Example: `  bootlab asm boot.asm -o boot.bin
  bootlab asm boot.asm -I lib -D DEBUG=1 -l boot.lst -o boot.bin
  bootlab asm -f elf32 -g -MD entry.d entry.asm -o entry.o`,
		DisableFlagParsing: true, // NASM's options, such as -MF FILE, follow rules of their own
		ValidArgsFunction:  completeAsm,
		RunE:               runAsm,
	}
}

func completeAsm(_ *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
	if len(args) > 0 && (args[len(args)-1] == "-f" || args[len(args)-1] == "--format") {
		return asmFormats, cobra.ShellCompDirectiveNoFileComp
	}
	return nil, cobra.ShellCompDirectiveDefault
}

func runAsm(cmd *cobra.Command, args []string) error {
	c, err := parseAsmCommand(args)
	switch {
	case err != nil:
		return usageError{err}
	case c.help:
		return cmd.Help()
	case c.version:
		// Build systems look for NASM's words, and read the number after them.
		_, err := fmt.Fprintf(cmd.OutOrStdout(), "NASM version 2.16.01 compatible: bootlab %s\n", versionName())
		return err
	case c.errorsToStdout:
		cmd.SetErr(cmd.OutOrStdout())
	}
	for _, folder := range c.missingFolders {
		fmt.Fprintf(cmd.ErrOrStderr(), "bootlab: warning: --include %s: there is no such folder or file\n", folder)
	}
	path := c.files[0]
	data, err := source.ReadBytes(path, source.MaxSize)
	if err != nil {
		return err
	}
	if bytes.Count(data, []byte{0}) > 1 && !source.IsText(data) {
		return fmt.Errorf("%s is not text, so it cannot be assembled; disasm turns machine code into text", path)
	}
	if c.preprocessOnly || c.rule.only {
		return c.preprocess(cmd, source.New(path, data))
	}
	return c.assemble(cmd, source.New(path, data))
}

// outputPath is where the machine code goes.
func (c *asmCommand) outputPath() string {
	stem := strings.TrimSuffix(c.files[0], filepath.Ext(c.files[0]))
	if c.options.Format != "bin" {
		stem += ".o"
	}
	return cmp.Or(c.output, stem)
}

func (c *asmCommand) assemble(cmd *cobra.Command, file *source.File) error {
	program, err := asm.Assemble(file, c.options)
	if err != nil {
		return err
	}
	printWarnings(cmd.ErrOrStderr(), program.Warnings)
	inputs := append([]string{file.Name}, program.Dependencies...)
	if c.options.Listing {
		if err := writeOutput(cmd, c.listing, []byte(program.Listing), 0o666, inputs...); err != nil {
			return err
		}
	}
	if err := c.writeRule(cmd, inputs); err != nil {
		return err
	}
	return writeOutput(cmd, c.outputPath(), program.Code, 0o666, inputs...)
}

func (c *asmCommand) preprocess(cmd *cobra.Command, file *source.File) error {
	result, err := asm.Preprocess(file, c.options)
	if err != nil {
		return err
	}
	printWarnings(cmd.ErrOrStderr(), result.Warnings)
	inputs := append([]string{file.Name}, result.Dependencies...)
	if err := c.writeRule(cmd, inputs); err != nil || c.rule.only {
		return err
	}
	return writeOutput(cmd, c.output, []byte(result.Text), 0o666, inputs...)
}

// makeRule is what the options that start with -M ask for.
type makeRule struct {
	only, alongside bool // in place of the output, or with it
	phony           bool
	file, target    string
}

// rulePath is where the rule goes, or "" if none is wanted.
func (c *asmCommand) rulePath() string {
	switch {
	case c.rule.only:
		return cmp.Or(c.rule.file, "-")
	case c.rule.alongside:
		return cmp.Or(c.rule.file, c.outputPath()+".d")
	}
	return ""
}

// writeRule tells make which inputs the output depends on, in NASM's layout.
func (c *asmCommand) writeRule(cmd *cobra.Command, inputs []string) error {
	if c.rulePath() == "" {
		return nil
	}
	const width = 62
	var text, phony strings.Builder
	text.WriteString(cmp.Or(c.rule.target, quoteForMake(c.outputPath())) + " :")
	column := text.Len()
	for _, input := range inputs {
		name := quoteForMake(input)
		if column+len(name) > width && column > 1 {
			text.WriteString(" \\\n ")
			column = 1
		}
		text.WriteString(" " + name)
		column += 1 + len(name)
		if c.rule.phony {
			phony.WriteString(name + " :\n\n")
		}
	}
	return writeOutput(cmd, c.rulePath(), []byte(text.String()+"\n\n"+phony.String()), 0o666, inputs...)
}

func quoteForMake(name string) string {
	return strings.NewReplacer("$", "$$", "#", `\#`, " ", `\ `, "\t", "\\\t").Replace(name)
}
