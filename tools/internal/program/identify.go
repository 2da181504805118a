package program

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"example.com/bootlab/asm/medium"
	"example.com/bootlab/asm/source"
	"example.com/bootlab/images"
	"example.com/bootlab/tools/internal/lang"
	"example.com/bootlab/tools/internal/usage"
)

const elfMagic = "\x7fELF"

// IsELF reports whether data starts as an ELF file does.
func IsELF(data []byte) bool { return bytes.HasPrefix(data, []byte(elfMagic)) }

// IsCD reports whether an image is attached as a CD, unless the user says otherwise.
func IsCD(image []byte) bool {
	kind, _ := medium.Identify(image, medium.Unknown)
	return kind == medium.CD
}

// identify reads a FILE and finds its language, which is nil for machine code. named is the value of --lang.
func identify(path, named string) (*lang.Input, *lang.Language, error) {
	chosen := lang.ByExtension(path)
	if named != "" {
		chosen = lang.ByName(strings.ToLower(named))
		if chosen == nil {
			return nil, nil, usage.Errorf("there is no language %q; --lang takes %s", named, strings.Join(lang.Names(), ", "))
		}
	}
	builtIn := lang.ByBuiltIn(path)
	if builtIn != nil {
		return &lang.Input{Name: path, BuiltIn: true}, builtIn, nil
	}
	data, err := readFile(path, chosen != nil)
	if err != nil {
		return nil, nil, err
	}
	in := &lang.Input{Name: path, Data: data}
	l := lang.ByMagic(data)
	if l != nil {
		return in, l, nil
	}
	if IsELF(data) || IsCD(data) {
		return in, nil, nil
	}
	if format, advice, ok := images.Foreign(data); ok && (chosen == nil || !source.IsText(data)) {
		return nil, nil, fmt.Errorf("%s is %s, not a raw disk image or a source; %s", path, format, advice)
	}
	switch {
	case chosen == nil:
		return in, nil, checkNotText(in)
	case named == "" && lang.HasBootSignature(data) && !source.IsText(data):
		return in, nil, nil
	}
	return in, chosen, nil
}

func readFile(path string, isSource bool) ([]byte, error) {
	if isSource {
		return source.ReadBytes(path, source.MaxSize)
	}
	return ReadImage(path)
}

// ReadImage reads a file that may be as large as a disk.
func ReadImage(path string) ([]byte, error) {
	info, err := os.Stat(path)
	if err == nil && info.Mode().IsRegular() && info.Size() >= HugeImage {
		if image, ok := mapImage(path, info.Size()); ok {
			return image, nil
		}
	}
	switch {
	case err == nil && !info.Mode().IsRegular(): // a device or pipe has no size to refuse it by, and may never end
		return source.ReadBytes(path, source.MaxSize)
	case err == nil && info.Size() >= largeImage && info.Size() <= images.MaxSize:
		return readLargeImage(path, info.Size())
	}
	return source.ReadBytes(path, images.MaxSize)
}

// checkNotText explains a file of no known language that is no machine code either.
func checkNotText(in *lang.Input) error {
	switch {
	case len(in.Data) == 0:
		return fmt.Errorf("%s is empty: there is nothing to run", in.Name)
	case lang.HasBootSignature(in.Data) || !source.IsText(in.Data):
		return nil
	case looksLikeNASM(in.Text()):
		return fmt.Errorf("%s is a text file, not a disk image; it looks like NASM source, so use --lang asm", in.Name)
	}
	var extensions []string
	for _, l := range lang.All() {
		extensions = append(extensions, l.Extension)
	}
	return fmt.Errorf("%s is a text file, not a disk image; if it is a source, use --lang, or end its name in one of %s",
		in.Name, strings.Join(extensions, " "))
}

// checkBootable explains an image that a PC would not boot.
func checkBootable(in *lang.Input) error {
	switch {
	case lang.HasBootSignature(in.Data), IsCD(in.Data): // the PC itself reads a CD's boot catalogue
		return nil
	case strings.EqualFold(filepath.Ext(in.Name), ".iso"):
		return fmt.Errorf("%s will not boot: it is no ISO 9660 image, or is cut short, for it lacks the volume descriptor at 32 KiB", in.Name)
	}
	// The builder knows the ways in which a sector goes wrong.
	_, err := images.BuildDisk(in.Data, images.Layout{Format: images.BareSector})
	return fmt.Errorf("%s will not boot: %w", in.Name, err)
}

// explainFailure replaces a flood of errors with the likely cause: the wrong language.
func explainFailure(in *lang.Input, l *lang.Language, options *Options, err error) error {
	if options.Lang != "" || errors.Is(err, usage.Err) {
		return err
	}
	switch {
	case l.Name != "asm" && source.IsText(in.Data) && looksLikeNASM(in.Text()):
		return fmt.Errorf("%s looks like NASM source, but %s is the extension of the language %s; use --lang asm",
			in.Name, filepath.Ext(in.Name), strings.ToUpper(l.Name))
	case len(in.Data) > 0 && !source.IsText(in.Data) && !l.IsBinaryForm(in.Data) && bytes.Count(in.Data, []byte{0}) > 1:
		return fmt.Errorf("%s is not text, so it cannot be %s source", in.Name, l.Name)
	}
	return err
}

// looksLikeNASM looks for lines that only x86 assembly would have.
func looksLikeNASM(file *source.File) bool {
	const enough = 2
	directives := []string{"org", "bits", "times", "section", "%define", "%include", "%macro", "use16", "use32"}
	mnemonics := []string{"db", "dw", "int", "hlt", "cli", "lodsb"}
	registers := []string{"al", "ah", "ax", "bx", "cx", "dx", "si", "di", "sp", "ds", "eax", "rax"}
	score := 0
	for _, line := range file.Lines {
		line, _, _ = strings.Cut(strings.ToLower(line), ";")
		words := strings.FieldsFunc(line, func(r rune) bool { return strings.ContainsRune(" \t,[]", r) })
		if len(words) > 1 && strings.HasSuffix(words[0], ":") {
			words = words[1:]
		}
		switch {
		case len(words) == 0:
		case len(words) > 1 && slices.Contains(directives, words[0]):
			score += enough
		case slices.Contains(mnemonics, words[0]), len(words) > 2 && slices.Contains(registers, words[1]):
			score++
		}
		if score >= enough {
			return true
		}
	}
	return false
}
