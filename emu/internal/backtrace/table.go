package backtrace

import (
	"cmp"
	"debug/elf"
	"encoding/binary"
	"slices"
	"sort"
	"strings"
)

// frameTable is the call frame information of one file: DWARF's .debug_frame, and the ABI's .eh_frame.
type frameTable struct {
	word    uint64
	entries []frameEntry // in order of address
}

// commonEntry is a CIE, which holds what some frame entries share.
type commonEntry struct {
	codeAlign, dataAlign uint64
	returnColumn         uint64
	encoding             byte // of addresses
	augmented            bool // frame entries have data to skip
	program              []byte
}

// frameEntry is an FDE: the program that describes the frames of some code.
type frameEntry struct {
	*commonEntry
	addr, size uint64
	program    []byte
}

// cursor reads DWARF's numbers. Past the end it gives zeros, and has failed.
type cursor struct {
	data   []byte
	failed bool
}

func (c *cursor) more() bool { return len(c.data) > 0 && !c.failed }

func (c *cursor) take(n uint64) []byte {
	if n > uint64(len(c.data)) {
		c.data, c.failed = nil, true
		return nil
	}
	taken := c.data[:n]
	c.data = c.data[n:]
	return taken
}

func (c *cursor) unsigned(size uint64) uint64 {
	var padded [8]byte
	copy(padded[:], c.take(size))
	return binary.LittleEndian.Uint64(padded[:])
}

func (c *cursor) byte() byte { return byte(c.unsigned(1)) }

func (c *cursor) signed(size uint64) uint64 { return extend(c.unsigned(size), 8*size) }

func extend(n, bits uint64) uint64 {
	unused := 64 - min(bits, 64)
	return uint64(int64(n<<unused) >> unused)
}

func (c *cursor) leb128() (n, bits uint64) {
	for {
		b := c.byte()
		n |= uint64(b&0x7F) << bits
		bits += 7
		if b&0x80 == 0 {
			return n, bits
		}
	}
}

func (c *cursor) uleb() uint64 {
	n, _ := c.leb128()
	return n
}

func (c *cursor) sleb() uint64 { return extend(c.leb128()) }

func (c *cursor) block() []byte { return c.take(c.uleb()) }

// The parts of an address's encoding in .eh_frame.
const (
	encodedFormat     = 0x0F
	encodedBase       = 0x70
	encodedPCRelative = 0x10
)

// encoded reads a number in the format of an encoding.
func (c *cursor) encoded(encoding byte, word uint64) uint64 {
	format := encoding & encodedFormat
	switch format {
	case 0x0:
		return c.unsigned(word)
	case 0x1:
		return c.uleb()
	case 0x2, 0x3, 0x4:
		return c.unsigned(1 << (format - 0x1))
	case 0x9:
		return c.sleb()
	case 0xA, 0xB, 0xC:
		return c.signed(1 << (format - 0x9))
	}
	c.failed = true
	return 0
}

// readFrameTable takes what it can, since there are other ways to find a caller.
func readFrameTable(file *elf.File) *frameTable {
	t := &frameTable{word: 4}
	if file.Class == elf.ELFCLASS64 {
		t.word = 8
	}
	for _, section := range file.Sections {
		if file.Type == elf.ET_REL || section.Name != ".eh_frame" && section.Name != ".debug_frame" {
			continue // before linking, the addresses are not filled in
		}
		data, err := section.Data()
		if err == nil {
			t.add(data, section.Addr, section.Name == ".eh_frame")
		}
	}
	slices.SortStableFunc(t.entries, func(a, b frameEntry) int { return cmp.Compare(a.addr, b.addr) })
	return t
}

// add reads a section that lies at addr.
func (t *frameTable) add(data []byte, addr uint64, ehFrame bool) {
	const commonID = 1<<32 - 1 // in .debug_frame; .eh_frame has 0
	commons := map[uint64]*commonEntry{}
	for section := (cursor{data: data}); section.more(); {
		start := uint64(len(data) - len(section.data))
		record := cursor{data: section.take(section.unsigned(4))}
		id := record.unsigned(4)
		if ehFrame && id == 0 || !ehFrame && id == commonID {
			commons[start] = t.readCommon(record)
			continue
		}
		if ehFrame {
			id = start + 4 - id
		}
		entry := frameEntry{commonEntry: commons[id]}
		if entry.commonEntry == nil {
			continue
		}
		entry.addr = record.encoded(entry.encoding, t.word)
		if entry.encoding&encodedBase == encodedPCRelative {
			entry.addr += addr + start + 8
		}
		entry.addr &= t.mask()
		entry.size = record.encoded(entry.encoding, t.word)
		if entry.augmented {
			record.block()
		}
		entry.program = record.data
		if !record.failed {
			t.entries = append(t.entries, entry)
		}
	}
}

func (t *frameTable) mask() uint64 { return ^uint64(0) >> (64 - 8*t.word) }

// readCommon returns nil for an entry that it cannot understand.
func (t *frameTable) readCommon(record cursor) *commonEntry {
	version := record.byte()
	augmentation := string(record.take(uint64(slices.Index(record.data, 0))))
	record.byte()
	if version >= 4 {
		record.take(2) // the sizes of an address and of a selector
	}
	common := &commonEntry{augmented: strings.HasPrefix(augmentation, "z")}
	common.codeAlign = record.uleb()
	common.dataAlign = record.sleb()
	common.returnColumn = record.uleb()
	if common.augmented {
		extra := cursor{data: record.block()}
		for _, letter := range augmentation {
			switch letter {
			case 'R':
				common.encoding = extra.byte()
			case 'P':
				extra.encoded(extra.byte(), t.word)
			case 'L':
				extra.byte()
			}
		}
	}
	common.program = record.data
	if record.failed || augmentation != "" && !common.augmented {
		return nil
	}
	return common
}

// entryAt returns the entry for the code at addr, or nil.
func (t *frameTable) entryAt(addr uint64) *frameEntry {
	after := sort.Search(len(t.entries), func(i int) bool { return t.entries[i].addr > addr })
	if after == 0 || addr-t.entries[after-1].addr >= t.entries[after-1].size {
		return nil
	}
	return &t.entries[after-1]
}
