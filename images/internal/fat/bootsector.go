package fat

import (
	"bytes"
	"encoding/binary"
	"fmt"
)

const bootSignature = "\x55\xAA"

const (
	opcodeShortJump = 0xEB
	opcodeNearJump  = 0xE9
	opcodeNop       = 0x90
)

// checkRoom refuses a boot sector that has code or data where the parameter block of a type of FAT goes, up to end.
func checkRoom(sector []byte, kind Type, end int) error {
	if leavesRoom(sector, kind, end) {
		return nil
	}
	return fmt.Errorf("the boot sector has code or data in bytes 3 to %d, where %s keeps its parameter block; "+
		"to make room, begin it with `jmp short start`, `nop` and `times %d-($-$$) db 0`, and put `start:` after them", end-1, kind, end)
}

func leavesRoom(sector []byte, kind Type, end int) bool {
	if jumpTarget(sector) < end {
		return false
	}
	own := decodeParameters(sector, kind == FAT32)
	if own.SectorBytes == SectorSize {
		return own.HasIdentity() || isFiller(sector[commonEnd:end]) || hasShorterBlock(sector, end)
	}
	return isFiller(sector[blockStart+len(own.OEM):end]) && (isText(own.OEM[:]) || isFiller(own.OEM[:]))
}

// hasShorterBlock reports whether a sector has FAT16's block, and then padding up to the end of FAT32's.
func hasShorterBlock(sector []byte, end int) bool {
	own := decodeParameters(sector, false)
	return end > FAT16.blockEnd() && own.HasIdentity() && isFiller(sector[FAT16.blockEnd():end])
}

// ExpectsParameters reports whether a sector begins as a volume's boot sector does: with a jump over a parameter block.
func ExpectsParameters(sector []byte) bool {
	return len(sector) >= SectorSize && (leavesRoom(sector, FAT16, commonEnd) || leavesRoom(sector, FAT32, FAT32.blockEnd()))
}

// ClaimsParameters reports whether a sector's author meant it to have a parameter block, valid or not.
func ClaimsParameters(sector []byte) bool {
	if len(sector) < SectorSize || jumpTarget(sector) < commonEnd {
		return false
	}
	short := decodeParameters(sector, false)
	long := decodeParameters(sector, true)
	return short.SectorBytes == SectorSize || bytes.HasPrefix(short.System[:], []byte("FAT")) || bytes.HasPrefix(long.System[:], []byte("FAT"))
}

// putParameters writes p into a boot sector that has left room for it. The
// sector keeps an OEM name and serial number of its own.
func putParameters(sector []byte, p Parameters) error {
	if err := checkRoom(sector, p.Type(), p.Type().blockEnd()); err != nil {
		return err
	}
	own := decodeParameters(sector, p.Type() == FAT32)
	if own.SectorBytes == SectorSize && own.HasIdentity() {
		p.Serial = own.Serial
	}
	if isText(own.OEM[:]) {
		p.OEM = own.OEM
	}
	completeJump(sector)
	p.encode(sector)
	return nil
}

// completeJump adds the nop that DOS looks for after a short jump.
func completeJump(sector []byte) {
	if sector[0] == opcodeShortJump && sector[2] == 0 {
		sector[2] = opcodeNop
	}
}

// jumpTarget returns the offset to which a sector's first instruction jumps, or 0 if it is no jump.
func jumpTarget(sector []byte) int {
	switch sector[0] {
	case opcodeShortJump:
		return 2 + int(int8(sector[1]))
	case opcodeNearJump:
		return 3 + int(int16(binary.LittleEndian.Uint16(sector[1:])))
	}
	return 0
}

// isFiller reports whether data is one byte, repeated.
func isFiller(data []byte) bool { return len(data) == 0 || bytes.Count(data, data[:1]) == len(data) }

func isText(data []byte) bool {
	return !bytes.ContainsFunc(data, func(r rune) bool { return r < ' ' || r > '~' })
}
