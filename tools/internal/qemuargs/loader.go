package qemuargs

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/program"
)

// loader is -device loader, which puts a number or a file in memory.
func (p *parser) loader(ps *properties) error {
	if ps.has("cpu-num") && !ps.has("data") {
		return errors.New("the loader cannot set where a processor starts; give a Multiboot kernel to -kernel")
	}
	ps.accept("cpu-num")
	load := loadedNumber
	if ps.has("file") {
		load = p.loadedFile
	}
	data, err := load(ps)
	if err != nil {
		return err
	}
	address, err := strconv.ParseUint(ps.text("addr"), 0, 64)
	if err != nil {
		return errors.New("the loader needs an address, as in addr=0x100000")
	}
	p.Config.Preload = append(p.Config.Preload, emu.Preload{Address: address, Data: data})
	return nil
}

func loadedNumber(ps *properties) ([]byte, error) {
	const longest = 8
	size := ps.number("data-len", 0)
	value, err := strconv.ParseUint(ps.text("data"), 0, 64)
	if err != nil || size < 1 || size > longest {
		return nil, fmt.Errorf("the loader takes file=FILE, or data=NUMBER with a data-len of 1 to %d", longest)
	}
	data := binary.LittleEndian.AppendUint64(nil, value)
	if ps.isOn("data-be", false) { // as in QEMU, all eight bytes are swapped
		slices.Reverse(data)
	}
	return data[:size], nil
}

func (p *parser) loadedFile(ps *properties) ([]byte, error) {
	path := ps.text("file")
	data, err := program.ReadImage(path)
	if err != nil {
		return nil, err
	}
	const elfMagic, intelHexMark, uImageMagic = "\x7FELF", ":", "\x27\x05\x19\x56"
	isMarked := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	if !ps.isOn("force-raw", false) && slices.ContainsFunc([]string{elfMagic, intelHexMark, uImageMagic}, isMarked) {
		return nil, errors.New("the loader takes only raw files; convert it with `objcopy -O binary`, or add force-raw=on to load it as it is")
	}
	p.Config.PreloadFiles = append(p.Config.PreloadFiles, path)
	return bytes.Clone(data), nil // a large file is mapped, and may change
}
