package session

import (
	"fmt"
	"strconv"
	"strings"

	"example.com/bootlab/emu"
)

// keyNames are pairs of QEMU's name for a key and ours, where they differ.
const keyNames = `ret enter  spc space  shift_r rshift  ctrl_r rctrl  alt_r ralt  altgr ralt  caps_lock capslock  num_lock numlock
	scroll_lock scrolllock  minus -  equal =  bracket_left [  bracket_right ]  semicolon ;  apostrophe '  backslash \
	comma ,  dot .  slash /  asterisk kpstar  kp_multiply kpstar  kp_divide kpslash  kp_subtract kpminus  kp_add kpplus
	meta_l lwin  meta_r rwin  compose menu  print prtsc  less oem102
	kp_enter kpenter  kp_decimal kpdot  grave_accent ` + "`"

func (s *session) sendKey(args []string) (string, error) {
	if len(args) == 0 || len(args) > 2 {
		return "", errArguments
	}
	var presses, releases, hold string
	for name := range strings.SplitSeq(args[0], "-") {
		key, known := keyOf(name)
		if !known {
			return "", fmt.Errorf("invalid parameter: %s", name)
		}
		presses += "<+" + key + ">"
		releases = "<-" + key + ">" + releases
	}
	if len(args) == 2 {
		if _, err := strconv.ParseUint(args[1], 10, 24); err != nil {
			return "", errArguments
		}
		hold = "<wait" + args[1] + "ms>"
	}
	return "", s.press(presses + hold + releases)
}

// keyOf returns the name in the syntax of emu.PC.Press of a key that QEMU names, or gives as its scan code.
func keyOf(name string) (key string, known bool) {
	pairs := strings.Fields(keyNames)
	if code, err := strconv.ParseUint(name, 0, 8); err == nil && strings.HasPrefix(name, "0x") {
		press := emu.KeyMove{Code: uint8(code)}.Script()
		return strings.TrimSuffix(strings.TrimPrefix(press, "<+"), ">"), press != ""
	}
	key = strings.Replace(name, "kp_", "kp", 1)
	for i := 0; i < len(pairs); i += 2 {
		if pairs[i] == name {
			key = pairs[i+1]
		}
	}
	_, known = codeOf(key)
	return key, known
}

// codeOf fails for a character that takes Shift, as QEMU does.
func codeOf(key string) (code uint8, known bool) {
	moves, err := emu.KeyMoves("<+" + key + ">")
	if err != nil || len(moves) != 1 || moves[0].Code == 0 {
		return 0, false
	}
	return moves[0].Code, true
}
