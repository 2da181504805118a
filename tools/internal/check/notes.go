package check

import (
	"encoding/binary"
	"fmt"
	"slices"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/machine"
)

// fails reports whether a run has crashed, or has a note that tells of a failure.
func (b *behaviour) fails() bool {
	return b.stop.Reason == emu.Crashed || slices.ContainsFunc(b.notes, func(n emu.Note) bool { return n.Failed })
}

// worthTrying reports whether a rule can tell anything. A guest that fails anyway
// can do worse only by crashing, but some rules find why it fails.
func (c *checker) worthTrying(r rule) bool {
	findsCause := r.name == "dma" || r.name == "clock" || r.name == "registers"
	onlySilent := len(c.baseline.notes) == 1 && c.baseline.notes[0].Tag == "no-output"
	return !c.baseline.fails() || findsCause || onlySilent
}

// notes are those of the baseline that no finding explains, and those that only real machines call for.
func (c *checker) notes(findings []Finding, skip []string) []emu.Note {
	notes := append([]emu.Note{}, c.baseline.notes...)
	for _, f := range findings {
		explained := map[string]string{"dma": "disk-error", "clock": "no-output", "registers": "no-output"}[f.Rule]
		notes = slices.DeleteFunc(notes, func(n emu.Note) bool { return n.Tag == explained })
	}
	flat := slices.IndexFunc(c.baseline.calls, func(call emu.DiskCall) bool { return call.FlatBuffer && call.Moved > 0 })
	if flat >= 0 {
		place := c.locateCall(&variant{}, flat)
		notes = append(notes, emu.Note{Tag: machine.FlatBufferNote, Message: fmt.Sprintf(
			"the call at %s gives its buffer as a 64-bit address, which SeaBIOS and most other BIOSes ignore\n"+
				"  they take FFFF:FFFF for the buffer, and not %05X\n"+
				"  fix: give the buffer as segment:offset, below 1 MiB, and copy it from there", place.where(), c.baseline.calls[flat].Buffer)})
	}
	forStick := c.Program.Kernel == nil && !c.cd && !slices.Contains(skip, "bpb")
	if forStick && !c.baseline.fails() && describesNoDisk(c.Program.Image) {
		notes = append(notes, emu.Note{Tag: machine.NoPartitionTableNote, Message: "the sector has no partition table and no parameter block, and some BIOSes boot no USB stick without one\n" +
			"  fix: for a stick, add a partition table with an active entry at byte 1BEh; floppies and emulators need none"})
	}
	return slices.DeleteFunc(notes, func(n emu.Note) bool { return slices.Contains(c.NoNotes, n.Tag) })
}

// describesNoDisk reports whether a boot sector has neither a partition nor a FAT parameter block.
func describesNoDisk(sector []byte) bool {
	const table, entrySize, entries, typeField, sizeField = 0x1BE, 16, 4, 4, 12
	if len(sector) < sectorSize || ownBlockEnd(sector) != blockStart {
		return false
	}
	hasPartition := false
	for entry := range slices.Chunk(sector[table:table+entries*entrySize], entrySize) {
		if entry[0]&0x7F != 0 {
			return true // code, and no table
		}
		hasPartition = hasPartition || entry[typeField] != 0 && binary.LittleEndian.Uint32(entry[sizeField:]) != 0
	}
	return !hasPartition
}
