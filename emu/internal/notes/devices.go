package notes

import (
	"bytes"
	"fmt"
	"image"
	"slices"

	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/pc"
	"example.com/bootlab/emu/internal/pc/chips/vga"
)

// inLastLoop reports whether something is still being done again and again.
func (q *inquiry) inLastLoop(r pc.Repeated) bool {
	return r.Count >= 2 && q.end.Reason == pc.Running && !q.cpu.Halted && q.cpu.Steps-r.Steps <= r.Period && (q.resting || q.Limited)
}

func (q *inquiry) missingDevices(silent bool) (found []*Note) {
	const longWait = 500
	add := func(failed bool, lines ...string) {
		note := newNote(MissingDevice, q.cpu.Steps, lines...)
		note.Failed = failed
		found = append(found, note)
	}
	j := q.journal
	// A guest that has waited for several drives was looking for which there are.
	waits := slices.DeleteFunc(slices.Clone(j.Missing), func(m pc.Missing) bool { return !m.Polled || m.Count < longWait })
	gaveUp := q.resting && q.cpu.Flags()&cpu.FlagIF == 0 && len(waits) == 1
	for _, m := range j.Missing {
		switch {
		case !m.Polled:
			add(false, m.Message)
		case len(found) > 0:
		case q.inLastLoop(m.Repeated) || gaveUp && m.Count >= longWait:
			add(true, m.Message, "it came to rest at "+q.place(q.restingPlace(q.cpu.Selected())))
		}
	}
	const fewestCharacters, soon = 8, 4096
	read, written := j.UnclaimedRead, j.UnclaimedWrite
	switch {
	case q.inLastLoop(read.Repeated):
		add(true, fmt.Sprintf("the guest waits for port %Xh%s, where there is no device", read.Port, portName(read.Port)),
			"it reads FFh there, in the loop at "+q.place(q.cpu.PC()), "fix: check the port's number, and give up after a time if the device may be absent")
	case j.LostText >= fewestCharacters || j.LostText > 0 && silent:
		add(silent, fmt.Sprintf("the guest sent %s to port %Xh%s, where there is no device", plural(j.LostText, "character"), j.LostTextPort, portName(j.LostTextPort)),
			"fix: use COM1, at port 3F8h; --com2 adds COM2")
	case q.resting && powerOffPort(written.Port) && q.cpu.Steps-written.Steps < soon:
		add(false, fmt.Sprintf("the guest tried to switch the machine off at port %Xh%s, where there is no device", written.Port, portName(written.Port)),
			"fix: write the word 2000h to port 604h, as for QEMU")
	case silent && q.trace != nil && q.trace.lostStore != nil:
		add(true, fmt.Sprintf("the guest wrote to physical address %X, where there is neither memory nor a device", q.trace.lostAt),
			q.at(q.trace.lostStore.by)+" was the first to do so", "fix: check that address; the text screen is at B8000, and VBE tells where a frame buffer is")
	case silent && written.Count > 0 && portName(written.Port) != "":
		add(true, fmt.Sprintf("the guest wrote to port %Xh%s, where there is no device", written.Port, portName(written.Port)))
	}
	return found
}

func powerOffPort(port uint16) bool {
	return port == 0xB004 || port == 0x4004 || port == 0x8900 || port == 0x600
}

// portName tells in brackets what other machines have at a port.
func portName(port uint16) string {
	switch {
	case port&^7 == 0x2F8:
		return " (COM2)"
	case port&^7 == 0x3E8:
		return " (COM3)"
	case port&^7 == 0x2E8:
		return " (COM4)"
	case port&^0xF == 0x220:
		return " (a Sound Blaster's)"
	case port&^3 == 0x388:
		return " (an AdLib's)"
	case port&^1 == 0x330:
		return " (an MPU-401's)"
	case port == 0x201:
		return " (the game port)"
	case port == 0xB004 || port == 0x8900:
		return " (Bochs's)"
	case port == 0x4004:
		return " (VirtualBox's)"
	}
	return ""
}

// silent reports whether the guest has come to rest for good with nothing to show.
func (q *inquiry) silent() bool {
	m := q.Machine
	if !q.resting || q.journal.Printed || m.BIOS == nil || m.Drives.Changes() > 0 {
		return false
	}
	if m.Card.Graphics() {
		return isBlack(m.Card.Frame())
	}
	return !slices.ContainsFunc(m.Card.Text().Cells, func(cell vga.Cell) bool {
		const background = 0x70
		return cell.Char != ' ' && cell.Char != 0 || cell.Attr&background != 0
	})
}

func isBlack(picture image.Image) bool {
	switch p := picture.(type) {
	case *image.Paletted:
		r, g, b, _ := p.Palette[0].RGBA()
		return r|g|b == 0 && bytes.Count(p.Pix, []byte{0}) == len(p.Pix)
	case *image.RGBA:
		const colorsInPixel = 3
		return bytes.Count(p.Pix, []byte{0}) >= len(p.Pix)/4*colorsInPixel
	}
	return false
}

func (q *inquiry) noOutput() *Note {
	const jumpsShown = 4
	c := q.cpu
	manner := "in a loop"
	if c.Halted {
		manner = "halted"
	}
	lines := []string{fmt.Sprintf("the guest came to rest at %s, %s, without printing or drawing anything", q.place(q.restingPlace(c.Selected())), manner)}
	fix := "--trace insn shows every instruction that ran"
	t := q.trace
	if t != nil && t.sawEnd && t.lastCall != nil {
		call := t.lastCall
		lines = append(lines, fmt.Sprintf("its last call, %s, came back after %s, by %s",
			q.at(call.by), plural(t.returnSteps-call.steps+1, "instruction"), q.at(t.lastReturn)))
		from, to := q.loads.latestAt(call.by.physical), q.loads.latestAt(t.lastReturn.physical)
		if from != nil && to != nil && from.load != to.load {
			fix = "fix: if that call was to enter a kernel, see that its entry point is the first thing in the file"
		}
	}
	jumps := slices.DeleteFunc(c.Jumps(), func(j cpu.Jump) bool { return q.inROM(j.From) || q.inROM(j.To) })
	if len(jumps) > 0 {
		lines = append(lines, "its last jumps, oldest first:")
	}
	for _, jump := range jumps[max(len(jumps)-jumpsShown, 0):] {
		lines = append(lines, fmt.Sprintf("  %s -> %s", q.place(jump.From), q.place(jump.To)))
	}
	return newNote(NoOutput, c.Steps, append(lines, fix)...)
}

func (q *inquiry) inROM(addr uint64) bool {
	physical, mapped := q.cpu.Physical(addr)
	return mapped && q.Machine.Mem.IsROM(physical)
}
