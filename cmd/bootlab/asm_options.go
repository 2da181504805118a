package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"example.com/bootlab/asm"
	"example.com/bootlab/asm/source"
)

var asmFormats = []string{"bin", "elf", "elf32", "elf64"}

// asmCommand is a command line of NASM's.
type asmCommand struct {
	options         asm.Options
	files           []string
	output, listing string
	debugFormat     string
	rule            makeRule
	// prelude has the options that become lines before the source, in their order.
	prelude []asmOption
	// missingFolders were given to --include. As with -I, a folder need not be there.
	missingFolders []string

	help, version, preprocessOnly, errorsToStdout bool

	args          []string // not yet read
	responseFiles int
}

type asmOption struct{ name, value string }

// asmOptionName returns the usual spelling of an option.
func asmOptionName(spelling string) string {
	usual, ok := map[string]string{
		"--output": "-o", "--listing": "-l", "--format": "-f", "--define": "-D", "--warning": "-w", "--optimize": "-O",
		"-i": "-I", "-d": "-D", "-p": "-P", "-u": "-U", "-W": "-w", "-e": "-E",
		"--nasm-i": "-I", "--nasm-d": "-D", "--nasm-p": "-P", "--help": "-h", "--v": "-v", "--version": "-v",
		"--gprefix": "--prefix", "--gpostfix": "--postfix",
	}[spelling]
	if ok {
		return usual
	}
	return spelling
}

func takesValue(name string) bool {
	const names = "-o -l -f -D -U -I -P -w -O -F -X -@ -MF -MT -MQ --include --before --pragma --prefix --postfix --lprefix --lpostfix"
	return slices.Contains(strings.Fields(names), name)
}

// whyRefused explains an option of NASM's that is not supported. It is "" for any other.
func whyRefused(name string) string {
	if strings.HasPrefix(name, "--limit-") {
		return "the limits are fixed"
	}
	return map[string]string{
		"-a":               "the preprocessor always runs",
		"-t":               "there is no TASM mode",
		"-L":               "the listing has one form",
		"-Z":               "redirect standard error instead",
		"-y":               "the one debugging format is dwarf",
		"-MW":              "rules are written for POSIX make",
		"--keep-all":       "after an error nothing is written, and nothing removed",
		"--no-line":        "%line is always obeyed",
		"--debug":          "it is for debugging NASM itself",
		"--abort-on-panic": "it is for debugging NASM itself",
	}[name]
}

func parseAsmCommand(args []string) (*asmCommand, error) {
	c := &asmCommand{options: asm.Options{Format: "bin"}, args: append(environmentOptions(), args...)}
	for len(c.args) > 0 && !c.help && !c.version {
		arg := c.next()
		switch {
		case arg == "--":
			c.files, c.args = append(c.files, c.args...), nil
		case len(arg) > 1 && arg[0] == '-':
			if err := c.parseOption(arg); err != nil {
				return nil, err
			}
		case len(arg) > 1 && arg[0] == '@' && !isRegularFile(arg):
			if err := c.readResponseFile(arg[1:], strings.Fields); err != nil {
				return nil, err
			}
		case arg != "":
			c.files = append(c.files, arg)
		}
	}
	if c.help || c.version {
		return c, nil
	}
	return c, c.finish()
}

// environmentOptions splits NASMENV at spaces or, unless it starts with a dash, at its first character.
func environmentOptions() []string {
	text := os.Getenv("NASMENV")
	if text == "" || text[0] == '-' {
		return strings.Fields(text)
	}
	return strings.Split(text[1:], text[:1])
}

func (c *asmCommand) next() string {
	arg := c.args[0]
	c.args = c.args[1:]
	return arg
}

// parseOption reads an option whose value is attached to it, or is the next argument.
func (c *asmCommand) parseOption(arg string) error {
	spelling := arg[:2]
	value := strings.TrimPrefix(arg[2:], "=")
	attached := len(arg) > 2
	switch {
	case spelling == "--":
		spelling, value, attached = strings.Cut(arg, "=")
	case spelling == "-M":
		spelling = arg
		value = ""
		attached = false
	case slices.Contains([]string{"-output", "-listing", "-format", "-define", "-include", "-warning", "-optimize"}, arg):
		return fmt.Errorf("%s needs two dashes: -%[1]s", arg)
	}
	name := asmOptionName(spelling)
	switch {
	case whyRefused(name) != "":
		return fmt.Errorf("NASM's option %s is not supported: %s", spelling, whyRefused(name))
	case name == "-g":
		c.options.DebugLines = true
		if !attached {
			return nil
		}
		name = "-F"
	case !takesValue(name):
		if attached && name != "-h" || !c.setSwitch(name) {
			return fmt.Errorf("unknown flag: %s", arg)
		}
		return nil
	case !attached && len(c.args) == 0:
		return fmt.Errorf("flag needs an argument: %s", spelling)
	case !attached:
		value = c.next()
	}
	return c.setValue(name, value)
}

// setSwitch obeys an option without a value, and tells whether it was one.
func (c *asmCommand) setSwitch(name string) bool {
	switch name {
	case "-h":
		c.help = true
	case "-v":
		c.version = true
	case "-E":
		c.preprocessOnly = true
	case "-s":
		c.errorsToStdout = true
	case "-M":
		c.rule.only = true
	case "-MG":
		c.rule.only, c.options.AssumeGenerated = true, true
	case "-MP":
		c.rule.phony = true
	case "-MD":
		c.rule.alongside = true
		if len(c.args) > 0 && (c.args[0] == "-" || !strings.HasPrefix(c.args[0], "-")) {
			c.rule.file = c.next()
		}
	case "--reproducible": // the output always is
	default:
		return false
	}
	return true
}

func (c *asmCommand) setValue(name, value string) error {
	switch name {
	case "-o":
		c.output = value
	case "-l":
		c.listing, c.options.Listing = value, value != ""
	case "-f":
		c.options.Format = strings.ToLower(value)
	case "-F":
		c.debugFormat, c.options.DebugLines = strings.ToLower(value), true
	case "-I":
		c.options.IncludeDirs = append(c.options.IncludeDirs, value)
	case "-w":
		c.options.Warnings = append(c.options.Warnings, value)
	case "-O":
		return c.setOptimization(value)
	case "-X":
		if !strings.EqualFold(value, "gnu") && !strings.EqualFold(value, "gcc") {
			return fmt.Errorf("-X%s is not supported: errors have the form of -Xgnu", value)
		}
	case "-@":
		return c.readResponseFile(value, optionLines)
	case "-MF":
		c.rule.file = value
	case "-MT":
		c.rule.target = value
	case "-MQ":
		c.rule.target = quoteForMake(value)
	case "--prefix":
		c.options.GlobalPrefix = value
	case "--postfix":
		c.options.GlobalSuffix = value
	case "--lprefix":
		c.options.LocalPrefix = value
	case "--lpostfix":
		c.options.LocalSuffix = value
	default:
		if name == "--include" && namesFolder(value) {
			return c.setValue("-I", value)
		}
		c.prelude = append(c.prelude, asmOption{name, value})
	}
	return nil
}

func (c *asmCommand) setOptimization(level string) error {
	n, err := strconv.ParseUint(level, 10, 64)
	if err != nil && level != "x" {
		return fmt.Errorf("-O%s is not supported; -Ox, -O0 and -O1 are", level)
	}
	c.options.Unoptimized, c.options.MinimallyOptimized = err == nil && n == 0, n == 1
	return nil
}

// readResponseFile puts the arguments in a file before the remaining ones.
func (c *asmCommand) readResponseFile(path string, split func(string) []string) error {
	const most = 100
	c.responseFiles++
	if c.responseFiles > most {
		return fmt.Errorf("there are more than %d response files; does %s name itself?", most, path)
	}
	file, err := source.Read(path)
	if err != nil {
		return err
	}
	c.args = append(split(file.Text()), c.args...)
	return nil
}

// optionLines returns the arguments of a file with an option on each line.
func optionLines(text string) (args []string) {
	for line := range strings.Lines(text) {
		line = strings.TrimSpace(line)
		space := strings.IndexAny(line, " \t")
		if space > 0 && takesValue(asmOptionName(line[:space])) {
			args = append(args, line[:space], strings.TrimSpace(line[space:]))
		} else if line != "" {
			args = append(args, line)
		}
	}
	return args
}

// finish checks the options against each other, and writes the prelude.
func (c *asmCommand) finish() error {
	if len(c.files) == 0 && c.rule.alongside && c.rule.file != "" {
		return fmt.Errorf("name a FILE: as in NASM, -MD takes %s for the file to write the rule to", c.rule.file)
	}
	if err := oneFile(nil, c.files); err != nil {
		return err
	}
	same := func(a, b string) bool { return a != "" && filepath.Clean(a) == filepath.Clean(b) }
	switch {
	case !slices.Contains(asmFormats, c.options.Format):
		return fmt.Errorf("the format %s is not supported; bin, elf32 and elf64 are", c.options.Format)
	case c.debugFormat != "" && c.options.Format == "bin":
		return fmt.Errorf("-F %s needs -f elf32 or -f elf64: a flat binary has no debugging information", c.debugFormat)
	case c.debugFormat != "" && c.debugFormat != "dwarf":
		return fmt.Errorf("-F %s is not supported; -F dwarf is", c.debugFormat)
	case c.options.Listing && (c.preprocessOnly || c.rule.only):
		return errors.New("-l is not supported with -E or -M, which assemble nothing")
	case same(c.listing, c.outputPath()):
		return fmt.Errorf("the listing and the binary cannot both go to %s", c.listing)
	case !c.rule.only && (same(c.rulePath(), c.outputPath()) || same(c.listing, c.rulePath())):
		return fmt.Errorf("the rule for make and another output cannot both go to %s", c.rulePath())
	}
	for _, option := range c.prelude {
		if option.name == "--include" && filepath.Ext(option.value) == "" && !c.canInclude(option.value) {
			c.missingFolders = append(c.missingFolders, option.value)
			continue
		}
		c.options.Prelude = append(c.options.Prelude, c.preludeLine(option))
	}
	return nil
}

func (c *asmCommand) preludeLine(option asmOption) string {
	switch {
	case option.name == "-D":
		return "%define " + strings.Replace(option.value, "=", " ", 1)
	case option.name == "-U":
		return "%undef " + option.value
	case option.name == "--pragma":
		return "%pragma " + option.value
	case option.name == "--before" && !c.canInclude(option.value):
		return option.value
	}
	return "%include `" + strings.NewReplacer(`\`, `\\`, "`", "\\`").Replace(option.value) + "`"
}

// canInclude tells whether %include would find a file of this name.
func (c *asmCommand) canInclude(name string) bool {
	inFolder := func(dir string) bool { return isRegularFile(filepath.Join(dir, name)) }
	return isRegularFile(name) || slices.ContainsFunc(c.options.IncludeDirs, inFolder)
}

// namesFolder tells the argument of --include that is a folder, as for -I, from NASM's file.
func namesFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir() || strings.HasSuffix(path, "/")
}

func isRegularFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}
