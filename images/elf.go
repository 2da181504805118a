package images

import (
	"debug/elf"
	"encoding/binary"
	"fmt"

	"example.com/bootlab/asm/source"
)

// ELFCodeOffset is how far an Executable's code lies past its Base: the size
// of the headers, which are loaded with it.
const ELFCodeOffset = 0x78

// Executable is a static x86-64 Linux program in one segment, which is
// readable, writable and executable.
type Executable struct {
	Base uint64 // a multiple of the page size
	Code []byte // loaded and entered at Base + ELFCodeOffset
	// Zeros and ZerosSize place the zeroed memory, which must lie after the
	// code. It takes no room in the file.
	Zeros, ZerosSize uint64
	Debug            *source.DebugInfo // may be nil
}

// Bytes returns the program as an ELF file, with symbols and DWARF.
func (e *Executable) Bytes() []byte {
	w := &elfWriter{elfBuffer: elfBuffer{word: 8}, entry: e.Base + ELFCodeOffset}
	fileSize := uint64(ELFCodeOffset + len(e.Code))
	w.load = &elfSegment{addr: e.Base, fileSize: fileSize, size: fileSize}
	w.sections = []elfSection{{
		name: ".text", kind: elf.SHT_PROGBITS, flags: elfCodeFlags, addr: w.entry, data: e.Code,
	}}
	if e.ZerosSize > 0 {
		w.load.size = e.Zeros + e.ZerosSize - e.Base
		w.sections = append(w.sections, elfSection{
			name: ".bss", kind: elf.SHT_NOBITS, flags: elf.SHF_ALLOC | elf.SHF_WRITE, addr: e.Zeros, size: e.ZerosSize,
		})
	}
	w.addDebug(e.Debug, 64)
	return w.file()
}

// Symbols returns an ELF file that holds only the symbols, lines and variables
// of 16-, 32- or 64-bit code, for a debugger to use beside a running machine.
// Its addresses are linear. For 16 bits it names no processor: ELF has no number
// for the 8086, and gdb would take i386 over what the machine tells it.
func Symbols(debug *source.DebugInfo, bits int) ([]byte, error) {
	if bits != 16 && bits != 32 && bits != 64 {
		return nil, fmt.Errorf("there is no %d-bit x86 code", bits)
	}
	if debug == nil {
		debug = &source.DebugInfo{}
	}
	low, high := addressRange(debug, true)
	if bits != 64 && high > 1<<32 {
		return nil, fmt.Errorf("address %#x does not fit the symbols of %d-bit code", high-1, bits)
	}
	w := &elfWriter{elfBuffer: elfBuffer{word: max(bits/8, 4)}, anyMachine: bits == 16}
	w.entry, _ = addressRange(debug, false)
	w.sections = []elfSection{{name: ".text", kind: elf.SHT_NOBITS, flags: elfCodeFlags, addr: low, size: high - low}}
	w.addDebug(debug, bits)
	return w.file(), nil
}

// addressRange spans all lines and functions, and with data every symbol.
func addressRange(debug *source.DebugInfo, data bool) (low, high uint64) {
	low = ^uint64(0)
	for _, line := range debug.Lines {
		low, high = min(low, line.Addr), max(high, line.Addr+line.Size)
	}
	for _, symbol := range debug.Symbols {
		if data || symbol.Kind == source.Function {
			low, high = min(low, symbol.Addr), max(high, symbol.Addr+max(symbol.Size, 1))
		}
	}
	return min(low, high), high
}

// elfBuffer builds little-endian records in which an address takes word bytes.
type elfBuffer struct {
	data []byte
	word int
}

func (b *elfBuffer) u8(v ...byte)  { b.data = append(b.data, v...) }
func (b *elfBuffer) u16(v uint16)  { b.data = binary.LittleEndian.AppendUint16(b.data, v) }
func (b *elfBuffer) u32(v uint32)  { b.data = binary.LittleEndian.AppendUint32(b.data, v) }
func (b *elfBuffer) uleb(v uint64) { b.data = binary.AppendUvarint(b.data, v) }
func (b *elfBuffer) text(s string) { b.data = append(append(b.data, s...), 0) }

func (b *elfBuffer) sleb(v int64) {
	for ; v < -0x40 || v >= 0x40; v >>= 7 {
		b.u8(byte(v) | 0x80)
	}
	b.u8(byte(v) & 0x7F)
}

func (b *elfBuffer) address(values ...uint64) {
	for _, v := range values {
		b.u32(uint32(v))
		if b.word == 8 {
			b.u32(uint32(v >> 32))
		}
	}
}

func (b *elfBuffer) align() {
	for len(b.data)%b.word != 0 {
		b.u8(0)
	}
}

// sized writes what body writes, after its length in 32 bits.
func (b *elfBuffer) sized(body func()) {
	b.u32(0)
	start := len(b.data)
	body()
	binary.LittleEndian.PutUint32(b.data[start-4:], uint32(len(b.data)-start))
}

// block is like sized, with a length of one byte.
func (b *elfBuffer) block(body func()) {
	b.u8(0)
	start := len(b.data)
	body()
	b.data[start-1] = byte(len(b.data) - start)
}
