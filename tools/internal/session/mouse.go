package session

import (
	"cmp"
	"strconv"

	"example.com/bootlab/emu"
)

func (s *session) moveMouse(args []string) (string, error) {
	var distances [3]int
	if len(args) < 2 || len(args) > len(distances) {
		return "", errArguments
	}
	for i, arg := range args {
		distance, err := strconv.ParseInt(arg, 0, 32)
		if err != nil {
			return "", errArguments
		}
		distances[i] = int(distance)
	}
	// As in QEMU, the wheel turns one notch whatever the number, and upwards for a positive one.
	return "", s.workMouse(emu.KeyMove{DX: distances[0], DY: distances[1], Wheel: cmp.Compare(0, distances[2])})
}

func (s *session) setMouseButtons(args []string) (string, error) {
	if len(args) != 1 {
		return "", errArguments
	}
	state, err := strconv.ParseUint(args[0], 0, 3)
	if err != nil {
		return "", errArguments
	}
	held := emu.MouseButton(state)
	var moves []emu.KeyMove
	for _, button := range [...]emu.MouseButton{emu.LeftButton, emu.RightButton, emu.MiddleButton} {
		if (held^s.mouseButtons)&button != 0 {
			moves = append(moves, emu.KeyMove{Button: button, Released: held&button == 0})
		}
	}
	s.mouseButtons = held
	return "", s.workMouse(moves...)
}

func (s *session) workMouse(moves ...emu.KeyMove) error {
	if !s.pc.MouseOn() {
		return nil // as in QEMU, it is lost
	}
	script := ""
	for _, move := range moves {
		script += move.Script()
	}
	return s.press(script)
}
