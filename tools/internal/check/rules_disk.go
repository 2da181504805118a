package check

import (
	"fmt"
	"slices"

	"example.com/bootlab/emu"
)

const (
	firstHardDisk = 0x80
	dmaBoundary   = 0x09 // a status of INT 13h
	sectorSize    = 512
)

// repeated reports whether all the sectors of a failed call are moved by later ones.
func repeated(calls []emu.DiskCall, index int) bool {
	failed := calls[index]
	for sector := failed.Sector; sector < failed.Sector+int64(failed.Count); sector++ {
		if !slices.ContainsFunc(calls[index+1:], func(call emu.DiskCall) bool {
			return call.Status == 0 && call.Write == failed.Write && sector >= call.Sector && sector < call.Sector+int64(call.Count)
		}) {
			return false
		}
	}
	return true
}

// checkDMA needs no other machine: the baseline refuses such a transfer too.
func (c *checker) checkDMA() []Finding {
	const mostTried = 1000
	tried := 0
	for i, call := range c.baseline.calls {
		if call.Status != dmaBoundary || call.Drive >= firstHardDisk {
			continue
		}
		tried++
		if tried > mostTried {
			break
		}
		if repeated(c.baseline.calls, i) {
			continue
		}
		end := call.Buffer + uint64(call.Count)*sectorSize
		boundary := (end - 1) &^ 0xFFFF
		return []Finding{{
			Place:   c.locateCall(&variant{}, i),
			Message: fmt.Sprintf("A floppy transfer at %05X to %05X crosses the 64 KiB boundary at %05X. It fails with status 09h", call.Buffer, end-1, boundary),
			Fix:     fmt.Sprintf("align the buffer to 512 bytes and end one transfer at %05X, or move one sector at a time with `mov al, 1`", boundary),
		}}
	}
	return nil
}

func (c *checker) checkRetry() []Finding {
	first := slices.IndexFunc(c.baseline.calls, func(call emu.DiskCall) bool { return !call.Write && call.Drive == 0 })
	if c.hard || c.cd || first < 0 || c.baseline.calls[first].Status != 0 {
		return nil
	}
	m := &variant{about: "a motor that is slow to start", quirks: emu.Quirks{SlowMotor: true}, detectable: true}
	seen, effect := c.try(m)
	if effect == "" || first >= len(seen.calls) || repeated(seen.calls, first) {
		return nil
	}
	return finding(c.locateCall(m, first), "The first read from the floppy is not tried again if it fails", m, effect,
		"after `int 0x13` add `jc retry`, to code that resets the drive with `xor ax, ax` and `int 0x13`, sets the registers again and reads again")
}

func (c *checker) checkTrack() []Finding {
	const noSuchSector = 0x04
	if !slices.ContainsFunc(c.baseline.calls, func(call emu.DiskCall) bool { return call.Drive < firstHardDisk && call.Moved > 1 }) {
		return nil
	}
	m := &variant{about: "such a BIOS", quirks: emu.Quirks{TrackBound: true}, detectable: true}
	seen, effect := c.try(m)
	first := slices.IndexFunc(seen.calls, func(call emu.DiskCall) bool { return call.Status == noSuchSector })
	if effect == "" || first < 0 || repeated(seen.calls, first) {
		return nil
	}
	call, verb := seen.calls[first], "read"
	if call.Write {
		verb = "write"
	}
	assumption := fmt.Sprintf("Many BIOSes refuse a floppy %s past the end of a track, and this one asks for %d sectors from sector %d of its track", verb, call.Count, call.TrackSector)
	return finding(c.locateCall(m, first), assumption, m, effect,
		"end each call at the last sector of its track, or move one sector at a time with `mov al, 1`, and step sector, head and cylinder yourself")
}

// checkDrive asks for more than a change of behaviour, since a guest may well show which drive it has booted from.
func (c *checker) checkDrive() []Finding {
	// A CD is never drive 80h, and a floppy that became it would give the other drives other numbers.
	if len(c.baseline.calls) == 0 || c.cd || !c.hard && len(c.Drives) > 1 {
		return nil
	}
	for _, g := range [...]struct{ heads, sectors uint8 }{{255, 63}, {64, 32}} {
		m := &variant{
			about: fmt.Sprintf("the image as drive 80h, with %d heads and %d sectors a track", g.heads, g.sectors),
			drive: emu.DriveHardDisk, quirks: emu.Quirks{Heads: g.heads, Sectors: g.sectors}, detectable: true,
		}
		seen, effect := c.try(m)
		index, wrongDrive := c.wrongCall(seen.calls)
		switch {
		case effect == "" || index < 0:
		case wrongDrive:
			return finding(c.locateCall(m, index), fmt.Sprintf("The boot drive is taken to be %02Xh", seen.calls[index].Drive), m, effect,
				"add `mov [drive], dl` at the start, once DS is set, and `mov dl, [drive]` before `int 0x13`")
		default:
			return finding(c.locateCall(m, index), "The disk is taken to have the geometry that it has in QEMU", m, effect,
				"ask for the geometry with `mov ah, 8` and `int 0x13`, and work out cylinder, head and sector from that")
		}
	}
	return nil
}

// wrongCall returns the first call on drive 80h that does not do what the baseline run did, or -1.
func (c *checker) wrongCall(calls []emu.DiskCall) (index int, wrongDrive bool) {
	asked, baselineFailed := map[int64]bool{}, false
	for _, call := range c.baseline.calls {
		baselineFailed = baselineFailed || call.Status != 0
		for i := range int64(call.Count) {
			asked[call.Sector+i] = true
		}
	}
	for i, call := range calls {
		switch {
		case call.Disk > 0: // one that the guest did not boot from
		case call.Drive != firstHardDisk:
			return i, true
		case call.Status != 0 && !baselineFailed, call.Status == 0 && !asked[call.Sector]:
			return i, false
		}
	}
	return -1, false
}
