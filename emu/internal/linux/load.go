package linux

import (
	"debug/elf"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"

	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/mem"
	"example.com/bootlab/emu/internal/report"
)

// Everything lies below mem.FastLimit, and at the same place in every run.
const (
	lowestAddress = 0x1000
	programBase   = 0x1000_0000 // of a position-independent executable
	mappingsTop   = stackTop - stackSize - stackGuard
	stackTop      = 0xFFFF_0000
	stackSize     = 8 << 20
	stackGuard    = 1 << 20
	maxAlignment  = programBase

	// maxArguments bounds argv and the environment together, as Linux does.
	maxArguments = stackSize / 4
	// maxLoaderSize bounds the dynamic loader's file.
	maxLoaderSize = 64 << 20
)

// module is an ELF file in the guest's memory.
type module struct {
	bias  uint64 // added to the file's addresses
	image *image
}

// load maps the program, its dynamic loader and its stack, and points the CPU at the first instruction.
func (p *Process) load(program *image) error {
	if err := p.mapGuest(stackTop-stackSize, stackSize, stackAccess(program)); err != nil {
		return fmt.Errorf("no room for the stack of %d MiB: %w; --memory raises the cap", stackSize>>20, err)
	}
	p.program = module{image: program}
	if program.relocatable {
		p.program.bias = programBase - program.low&^(program.align-1)
	}
	if err := p.mapModule(p.program); err != nil {
		return err
	}
	p.heapStart = program.high + p.program.bias
	p.heapEnd = p.heapStart
	first := p.program
	if program.interpreter != "" {
		if err := p.loadInterpreter(program.interpreter); err != nil {
			return fmt.Errorf("the program is dynamically linked, and its loader %s cannot be used: %w",
				report.Printable(program.interpreter), err)
		}
		first = p.interpreter
	}
	p.CPU.IP = first.image.entry + first.bias
	return p.buildStack()
}

func stackAccess(program *image) mem.Access {
	if program.execStack {
		return mem.Read | mem.Write | mem.Execute
	}
	return mem.Read | mem.Write
}

func (p *Process) mapModule(m module) error {
	data := m.image.data
	low, high := m.image.low+m.bias, m.image.high+m.bias
	if high < low || high > userLimit {
		return malformed("its segments do not fit in the memory of a Linux program")
	}
	for _, segment := range m.image.segments {
		start := pageDown(segment.Vaddr) + m.bias
		size := pageUp(segment.Vaddr+segment.Memsz) + m.bias - start
		if start < stackTop && start+size > mappingsTop {
			return fmt.Errorf("the segment at %#x overlaps the stack at %#x", start, stackTop-stackSize)
		}
		// Linux maps whole pages of the file, and then clears the start of the bss.
		from, to := pageDown(segment.Off), segment.Off+segment.Filesz
		if segment.Memsz == segment.Filesz {
			to = pageUp(to)
		}
		access := segmentAccess(elf.ProgFlag(segment.Flags))
		pages := &mapping{addr: start, size: size}
		if segment.Filesz > 0 {
			pages.segment = data[from:min(to, uint64(len(data)))]
		}
		p.dropMappings(start, size)
		if err := p.addMapping(pages, access); err != nil {
			return fmt.Errorf("the segment at %#x needs %d MiB: %w; --memory raises the cap", start, size>>20, err)
		}
	}
	return nil
}

func segmentAccess(flags elf.ProgFlag) mem.Access {
	return accessOf(uint64(flags&elf.PF_R>>2 | flags&elf.PF_W | flags&elf.PF_X<<2))
}

func (p *Process) loadInterpreter(name string) error {
	d, err := p.open(workDirFD, name, oReadOnly|oNonBlock, 0)
	if err != nil {
		return fmt.Errorf("%w; link the program with -static, or install x86-64 libraries", errnoOf(err))
	}
	d.users++
	defer d.release() //nolint:errcheck // it is only read
	source, ok := d.file.(*regular)
	if !ok || source.identity.Size() > maxLoaderSize {
		return fmt.Errorf("it is not a regular file of at most %d MiB", maxLoaderSize>>20)
	}
	data := make([]byte, source.identity.Size())
	if _, err := io.ReadFull(source.host, data); err != nil {
		return err
	}
	loader, err := parseELF(data)
	if err != nil {
		return err
	}
	p.interpreter = module{image: loader}
	if loader.relocatable {
		addr, err := p.findRoom(loader.high - loader.low)
		if err != nil {
			return err
		}
		p.interpreter.bias = addr - loader.low
	}
	return p.mapModule(p.interpreter)
}

// Entries of the auxiliary vector.
const (
	atNull, atPhdr, atPhent, atPhnum, atPageSize, atBase, atFlags, atEntry = 0, 3, 4, 5, 6, 7, 8, 9
	atUID, atEUID, atGID, atEGID, atPlatform, atHWCap, atClockTick         = 11, 12, 13, 14, 15, 16, 17
	atSecure, atRandom, atHWCap2, atExecName                               = 23, 25, 26, 31
)

// buildStack lays out, upwards from rsp: argc, argv, the environment, the
// auxiliary vector, and then the bytes that they point to.
func (p *Process) buildStack() error {
	args, env := p.config.Args, p.config.Env
	const randomSize, platform = 16, "x86_64\x00"
	texts := make([]byte, randomSize)
	// They seed the C library's stack guard, and are fixed so that registers and memory repeat.
	_, _ = rand.NewChaCha8([32]byte{1}).Read(texts) // it cannot fail
	texts = append(texts, platform...)
	var offsets []uint64
	for _, text := range slices.Concat(args, env, args[:1]) {
		offsets = append(offsets, uint64(len(texts)))
		texts = append(append(texts, text...), 0)
	}
	if len(texts)+8*len(offsets) > maxArguments {
		return fmt.Errorf("the arguments and environment pass the limit of %d MiB", maxArguments>>20)
	}
	textsAt := stackTop - 8 - uint64(len(texts))
	for i := range offsets {
		offsets[i] += textsAt
	}
	program, user, group := p.program.image, uint64(userID()), uint64(groupID())
	auxv := []uint64{
		atHWCap, cpu.Features, atPageSize, pageSize, atClockTick, ticksPerSecond,
		atPhdr, program.headersAt + p.program.bias, atPhent, programHeaderSize, atPhnum, program.headerCount,
		atBase, p.interpreter.bias, atFlags, 0, atEntry, program.entry + p.program.bias,
		atUID, user, atEUID, user, atGID, group, atEGID, group, atSecure, 0, atRandom, textsAt, atHWCap2, 0,
		atExecName, offsets[len(offsets)-1], atPlatform, textsAt + randomSize, atNull, 0,
	}
	p.Auxv, _ = binary.Append(nil, le, auxv) // numbers always encode
	words := slices.Concat([]uint64{uint64(len(args))}, offsets[:len(args)], []uint64{0}, offsets[len(args):len(offsets)-1], []uint64{0}, auxv)
	p.CPU.Regs[cpu.SP] = (textsAt - 8*uint64(len(words))) &^ 15
	return errors.Join(p.writeGuest(textsAt, texts), put(p, p.CPU.Regs[cpu.SP], words))
}
