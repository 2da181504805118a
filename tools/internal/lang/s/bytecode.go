// Package s compiles the language of Davis and Weyuker's Computability,
// Complexity, and Languages: source to the bytecode of Pablo Costesich's spy
// toolchain, bytecode to stage-4 text, and bytecode back to source.
package s

import (
	"encoding/binary"
	"fmt"
	"math"
	"strconv"
	"strings"

	"example.com/bootlab/asm/source"
)

// Magic is how bytecode starts.
const Magic = "\x00\x05\xC0\xDE"

// MaxInstructions limits a program, and a DATA section.
const MaxInstructions = 250_000

const instructionSize = 5

type opcode uint8

const (
	opNOP opcode = iota
	opINC
	opDEC
	opJNZ
	opTAG
	opVAR
	opJMP
	opCPY
)

// A variable is 0 for y, N for xN, and zBit plus N for zN.
type variable uint16

const (
	zBit     variable = 0x8000
	maxIndex          = int(zBit - 1)
)

func (v variable) String() string {
	switch {
	case v == 0:
		return "y"
	case v&zBit != 0:
		return "z" + strconv.Itoa(int(v&^zBit))
	}
	return "x" + strconv.Itoa(int(v))
}

// An instruction is as versions 2 and 3 store it. For a TAG, variable is the
// label's letter, 0 for A, and value its number, or 0 if it was left out.
type instruction struct {
	op       opcode
	variable variable
	value    uint16
}

func (in instruction) isJump() bool { return in.op == opJNZ || in.op == opJMP }

// variables lists those that the instruction reads or writes.
func (in instruction) variables() []variable {
	switch in.op {
	case opINC, opDEC, opJNZ, opVAR:
		return []variable{in.variable}
	case opCPY:
		return []variable{in.variable, variable(in.value)}
	}
	return nil
}

// Program is bytecode, read from a file or compiled from source.
type Program struct {
	Warnings []*source.Diagnostic

	name  string
	data  []instruction // VAR and JMP only
	code  []instruction
	extra []byte

	file  *source.File // nil if there is no source
	lines []int        // of each instruction in file
}

// Version is a layout of bytecode that can be written.
type Version uint16

// The versions, by their major number.
const (
	Version1 Version = 1 // written as 1.1: the layout that spy's document describes
	Version3 Version = 3 // written as 3.0: the layout that spy reads
)

// minor is the latest minor version whose opcodes are all known here.
func (v Version) minor() uint16 {
	if v == Version1 {
		return 1
	}
	return 0
}

func (v Version) countSize() int {
	if v == Version1 {
		return 4
	}
	return 2
}

// Decode reads bytecode of any version. Errors start with name.
func Decode(name string, data []byte) (*Program, error) {
	p := &Program{name: name}
	if err := p.decode(data); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return p, nil
}

func (p *Program) decode(data []byte) error {
	const versionEnd = 8
	if !strings.HasPrefix(string(data[:min(len(data), len(Magic))]), Magic) {
		return fmt.Errorf("not S bytecode, which starts with the bytes % X", Magic)
	}
	if len(data) < versionEnd {
		return fmt.Errorf("the S bytecode is cut short: its header ends after %d bytes", len(data))
	}
	version, minor := Version(binary.BigEndian.Uint16(data[4:])), binary.BigEndian.Uint16(data[6:])
	if version < Version1 || version > Version3 {
		return fmt.Errorf("cannot read S bytecode of version %d.%d; the major versions are 1, 2 and 3", version, minor)
	}
	size := version.countSize()
	if len(data) < versionEnd+2*size {
		return fmt.Errorf("the S bytecode is cut short: its header ends after %d bytes", len(data))
	}
	var counts [2]int64
	for i, b := range data[versionEnd : versionEnd+2*size] {
		counts[i/size] = counts[i/size]<<8 | int64(b)
	}
	data = data[versionEnd+2*size:]
	wanted := counts[0] + counts[1]
	if wanted*instructionSize > int64(len(data)) {
		return fmt.Errorf("the S bytecode is cut short: its header counts %d instructions, and %d follow", wanted, len(data)/instructionSize)
	}
	if max(counts[0], counts[1]) > MaxInstructions {
		return fmt.Errorf("the program is too long: the limit is %d instructions", MaxInstructions)
	}
	for section, name := range [...]string{"DATA", "EXEC"} {
		for i := range counts[section] {
			in, err := decodeInstruction(data, version, minor)
			switch {
			case err != nil:
				return fmt.Errorf("instruction %d of %s %w", i+1, name, err)
			case section == 1:
				p.code = append(p.code, in)
			case in.op == opVAR || in.op == opJMP:
				p.data = append(p.data, in)
			case in.op != opNOP && in.op != opTAG:
				return fmt.Errorf("instruction %d of DATA has opcode %d; only VAR and JMP have a meaning there", i+1, in.op)
			}
			data = data[instructionSize:]
		}
	}
	p.extra = data
	return nil
}

func decodeInstruction(data []byte, version Version, minor uint16) (instruction, error) {
	in := instruction{opcode(data[0]), variable(binary.BigEndian.Uint16(data[1:])), binary.BigEndian.Uint16(data[3:])}
	switch {
	case in.op > opCPY && minor > version.minor():
		// A NOP keeps its place, which jump targets count.
		return instruction{}, nil
	case in.op > opCPY:
		return in, fmt.Errorf("has opcode %d, which version %d.%d does not have", in.op, version, minor)
	case in.op == opTAG && version == Version1:
		in.variable--
	}
	for _, v := range in.variables() {
		if v == zBit {
			return in, fmt.Errorf("uses variable %#x, which is reserved", uint16(v))
		}
	}
	return in, nil
}

// Encode returns the program as a bytecode file.
func (p *Program) Encode(version Version) ([]byte, error) {
	count := max(len(p.data), len(p.code))
	if !fits(version, count) {
		return nil, fmt.Errorf("%s has %d instructions, and the limit in bytecode of version 3 is %d; --emit sbc1 holds more",
			p.name, count, math.MaxUint16)
	}
	data := appendHeader(nil, version, len(p.data), len(p.code))
	data = appendInstructions(data, version, p.data)
	data = appendInstructions(data, version, p.code)
	return append(data, p.extra...), nil
}

func fits(version Version, count int) bool { return version == Version1 || count <= math.MaxUint16 }

func appendHeader(data []byte, version Version, counts ...int) []byte {
	data = append(data, Magic...)
	data = binary.BigEndian.AppendUint16(data, uint16(version))
	data = binary.BigEndian.AppendUint16(data, version.minor())
	for _, count := range counts {
		if version == Version1 {
			data = binary.BigEndian.AppendUint32(data, uint32(count))
		} else {
			data = binary.BigEndian.AppendUint16(data, uint16(count))
		}
	}
	return data
}

func appendInstructions(data []byte, version Version, instructions []instruction) []byte {
	for _, in := range instructions {
		if in.op == opTAG && version == Version1 {
			in.variable++
		}
		data = append(data, byte(in.op))
		data = binary.BigEndian.AppendUint16(data, uint16(in.variable))
		data = binary.BigEndian.AppendUint16(data, in.value)
	}
	return data
}

// start returns the values that DATA sets, and the first instruction to run.
func (p *Program) start() (values map[variable]uint64, first int) {
	values, first = map[variable]uint64{}, 1
	for _, in := range p.data {
		if in.op == opJMP {
			first = int(in.value)
		} else {
			values[in.variable] = uint64(in.value)
		}
	}
	return values, first
}

// halts reports whether going to instruction n, counted from 1, ends the program.
func (p *Program) halts(n int) bool { return n == 0 || n > len(p.code) }
