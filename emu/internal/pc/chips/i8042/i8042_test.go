package i8042

import (
	"fmt"
	"strings"
	"testing"

	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/bus/bustest"
	"example.com/bootlab/emu/internal/pc/keys"
)

// The probe i8042.asm compares the chips with QEMU's. These tests have what takes input, or what QEMU leaves out.

type rig struct {
	*bustest.Rig
	t    *testing.T
	chip *I8042
	read []string
}

func newRig(t *testing.T, commandByte uint8) *rig {
	r := &rig{t: t, chip: New()}
	r.Rig = bustest.New(t, r.chip)
	r.Out8(commandPort, writeRAM)
	r.Out8(dataPort, commandByte)
	return r
}

func (r *rig) drain() {
	for r.In8(commandPort)&outputFull != 0 {
		r.read = append(r.read, fmt.Sprintf("%02X", r.In8(dataPort)))
	}
}

func (r *rig) toKeyboard(bytes ...uint8) {
	for _, b := range bytes {
		r.Out8(dataPort, b)
		r.drain()
	}
}

func (r *rig) toMouse(bytes ...uint8) {
	for _, b := range bytes {
		r.Out8(commandPort, toMouse)
		r.toKeyboard(b)
	}
}

func (r *rig) press(script string) {
	events, err := keys.Parse(script)
	if err != nil {
		r.t.Fatal(err)
	}
	for _, e := range events {
		if e.IsMouse() {
			r.chip.Mouse().Move(e.Mouse, e.Released)
		} else {
			r.chip.Move(e.Key, e.Released)
		}
		r.drain()
	}
}

func (r *rig) expect(want string) {
	r.t.Helper()
	if got := strings.Join(r.read, " "); got != want {
		r.t.Errorf("read %s; want %s", got, want)
	}
	r.read = nil
}

func TestScanCodeSets(t *testing.T) {
	const set1 = "1E 9E 41 C1 E0 48 E0 C8 E0 5B E0 DB E0 2A E0 37 E0 B7 E0 AA E1 1D 45 E1 9D C5"
	for _, test := range []struct {
		commandByte, set uint8
		want             string
	}{
		{0, 1, set1},
		{translateToSet1, 2, set1},
		{0, 2, "1C F0 1C 83 F0 83 E0 75 E0 F0 75 E0 1F E0 F0 1F E0 12 E0 7C E0 F0 7C E0 F0 12 E1 14 77 E1 F0 14 F0 77"},
		{0, 3, "1C F0 1C 37 F0 37 63 F0 63 8B F0 8B 57 F0 57 62 F0 62"},
	} {
		r := newRig(t, test.commandByte)
		r.toKeyboard(selectSet, test.set)
		r.expect("FA FA")
		r.press("a<f7><up><lwin><prtsc><pause>")
		r.expect(test.want)
	}
}

func TestTranslationIsOneToOne(t *testing.T) {
	for code := uint8(1); code < releaseBit; code++ {
		if got := toSet1(set2Codes[code]); got != code {
			t.Errorf("%02X comes back as %02X", code, got)
		}
	}
}

func TestKeyboardResendsAndDropsAnUnfinishedCommand(t *testing.T) {
	r := newRig(t, 0)
	r.press("<+a>")
	r.toKeyboard(resend, setLights, echo, echo)
	r.expect("1C 1C FA EE EE")
}

func TestControllerRAM(t *testing.T) {
	r := newRig(t, 0)
	r.Out8(commandPort, writeRAM+5)
	r.toKeyboard(0x77)
	r.Out8(commandPort, readRAM+5, readRAM)
	r.drain()
	r.expect("77 00")
}

func TestMouseStatusResendAndRemoteMode(t *testing.T) {
	r := newRig(t, 0)
	r.toMouse(enable, 0x12)
	r.expect("FA FE")
	r.press("<+click><mouse3,-4>")
	r.toMouse(resend, reportStatus)
	r.expect("09 00 00 09 03 04 09 03 04 FA 24 02 64")
	r.toMouse(remoteMode)
	r.press("<mouse-1,0>")
	r.toMouse(readPacket, readPacket)
	r.expect("FA FA 19 FF 00 FA 09 00 00")
}

func FuzzRegisters(f *testing.F) {
	bustest.FuzzPorts(f, func() bus.Device { return New() }, dataPort, commandPort)
}
