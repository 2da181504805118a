package program

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"example.com/bootlab/images"
	"example.com/bootlab/tools/internal/lang"
)

// Recognise tells by its name or its first bytes whether a file can be run, and whether it is a source.
func Recognise(path string) (isProgram, isSource bool) {
	if lang.ByExtension(path) != nil {
		return true, true
	}
	// These are programs even when damaged, so that their tests fail and do not vanish.
	if slices.Contains([]string{".img", ".ima", ".flp", ".vfd", ".iso", ".bin", ".elf", ".sbc"}, strings.ToLower(filepath.Ext(path))) {
		return true, false
	}
	start := firstSector(path)
	return lang.HasBootSignature(start) || IsELF(start) || lang.ByMagic(start) != nil, false
}

// Targets lists the machines that a file can run on, the default first, without building it. named is the value of --lang.
func Targets(path, named string) []lang.Target {
	targets := lang.Targets(path, strings.ToLower(named))
	if targets != nil {
		return targets
	}
	start := firstSector(path)
	if IsELF(start) && !isKernelFile(path) {
		return []lang.Target{lang.TargetELF}
	}
	l := lang.ByMagic(start)
	if l != nil {
		return l.Targets
	}
	return []lang.Target{lang.TargetBoot}
}

// firstSector returns what can be read of the start of a plain file.
func firstSector(path string) []byte {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer file.Close()
	start := make([]byte, images.SectorSize)
	n, _ := io.ReadFull(file, start) // a shorter file is no mistake
	return start[:n]
}
