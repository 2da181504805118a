package main

import (
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"

	"example.com/bootlab/emu/internal/cpu"
)

// opcodeInfo is an entry of metadata.json.
type opcodeInfo struct {
	FlagsMask *uint16               `json:"flags-mask"`
	Reg       map[string]opcodeInfo `json:"reg"`
}

// opcodeFile is one opcode's tests and what became of them.
type opcodeFile struct {
	path      string
	model     cpu.Model
	flagsMask uint16

	passed   int
	failures []string
	err      error
}

// runFolder runs every test below folder, and describes the first failures of each file.
func runFolder(folder string, out io.Writer) (passed, failed int, err error) {
	var files []*opcodeFile
	for _, set := range []struct {
		name  string
		model cpu.Model
		flags uint16
	}{{"8086", cpu.I8086, 0xFFFF}, {"modern", cpu.Modern, 0x0FFF}} {
		found, err := findFiles(filepath.Join(folder, set.name), set.model, set.flags)
		if err != nil {
			return 0, 0, err
		}
		files = append(files, found...)
	}
	if len(files) == 0 {
		return 0, 0, fmt.Errorf("no tests in %s", folder)
	}

	var group sync.WaitGroup
	slots := make(chan struct{}, runtime.NumCPU())
	for _, f := range files {
		slots <- struct{}{}
		group.Go(func() {
			f.err = f.run()
			<-slots
		})
	}
	group.Wait()

	const shownPerFile = 3
	for _, f := range files {
		for _, failure := range f.failures[:min(len(f.failures), shownPerFile)] {
			_, _ = fmt.Fprintf(out, "%s: %s\n", f.path, failure)
		}
		passed, failed, err = passed+f.passed, failed+len(f.failures), errors.Join(err, f.err)
	}
	return passed, failed, err
}

func findFiles(folder string, model cpu.Model, flags uint16) ([]*opcodeFile, error) {
	entries, err := os.ReadDir(folder)
	if errors.Is(err, os.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	var metadata struct{ Opcodes map[string]opcodeInfo }
	text, err := os.ReadFile(filepath.Join(folder, "metadata.json"))
	if err != nil {
		return nil, err
	}
	if err := json.Unmarshal(text, &metadata); err != nil {
		return nil, fmt.Errorf("%s: metadata.json: %w", folder, err)
	}
	var files []*opcodeFile
	for _, entry := range entries {
		name, ok := strings.CutSuffix(entry.Name(), ".json.gz")
		if !ok {
			continue
		}
		opcode, reg, _ := strings.Cut(name, ".")
		info := metadata.Opcodes[opcode]
		if byReg, ok := info.Reg[reg]; ok {
			info = byReg
		}
		f := &opcodeFile{path: filepath.Join(folder, entry.Name()), model: model, flagsMask: flags}
		if info.FlagsMask != nil {
			f.flagsMask &= *info.FlagsMask
		}
		files = append(files, f)
	}
	return files, nil
}

func (f *opcodeFile) run() error {
	tests, err := readTests(f.path)
	if err != nil {
		return fmt.Errorf("%s: %w", f.path, err)
	}
	rigs, err := newRigs(f.model)
	for _, r := range rigs {
		defer r.close()
	}
	if err != nil {
		return err
	}
	for i, t := range tests {
		var wrong []string
		for _, r := range rigs {
			differences := r.run(&t, f.flagsMask)
			if len(differences) > 0 {
				wrong = append(wrong, r.engine+": "+strings.Join(differences, ", "))
			}
		}
		if len(wrong) == 0 {
			f.passed++
		} else {
			f.failures = append(f.failures, fmt.Sprintf("test %d, %s: %s", i, t.Name, strings.Join(wrong, "; ")))
		}
	}
	return nil
}

func readTests(path string) ([]test, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // only read
	text, err := gzip.NewReader(file)
	if err != nil {
		return nil, err
	}
	var tests []test
	err = json.NewDecoder(text).Decode(&tests)
	return tests, err
}
