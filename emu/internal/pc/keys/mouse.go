package keys

import (
	"fmt"
	"strconv"
	"strings"
)

// Button is a button of the mouse, as its bit in a PS/2 packet.
type Button uint8

// The buttons.
const (
	LeftButton Button = 1 << iota
	RightButton
	MiddleButton
)

const (
	// MaxStep is how far one packet moves the mouse along an axis.
	MaxStep = 127

	maxDistance = 10_000
	maxNotches  = 1000
)

// Mouse is what the mouse reports in one packet.
type Mouse struct {
	DX, DY int8   // to the right, and down
	Wheel  int8   // towards the user
	Button Button // it goes down, or up if the event is Released
}

var buttonNames = [...]string{LeftButton: "click", RightButton: "rclick", MiddleButton: "mclick"}

// Name is the button's in a script, or "".
func (b Button) Name() string {
	if int(b) >= len(buttonNames) {
		return ""
	}
	return buttonNames[b]
}

func namedButton(name string) (Button, bool) {
	for _, button := range [...]Button{LeftButton, RightButton, MiddleButton} {
		if name == button.Name() {
			return button, true
		}
	}
	return 0, false
}

// appendMovement reads "DX,DY", and appends as many packets as the distance takes.
func appendMovement(events []Event, distances string) ([]Event, error) {
	across, down, _ := strings.Cut(distances, ",")
	dx, xOK := parseCount(across, maxDistance)
	dy, yOK := parseCount(down, maxDistance)
	if !xOK || !yOK {
		return nil, fmt.Errorf("needs how far to move right and down, each up to %d either way, as in <mouse10,-5>", maxDistance)
	}
	for dx != 0 || dy != 0 {
		step := Mouse{DX: firstStep(dx, MaxStep), DY: firstStep(dy, MaxStep)}
		events = append(events, Event{Mouse: step})
		dx -= int(step.DX)
		dy -= int(step.DY)
	}
	return events, nil
}

// appendScroll appends a packet for each notch of the wheel.
func appendScroll(events []Event, count string) ([]Event, error) {
	notches, ok := parseCount(count, maxNotches)
	if !ok {
		return nil, fmt.Errorf("needs a count of up to %d notches, as in <wheel3> to scroll down or <wheel-3> to scroll up", maxNotches)
	}
	for notches != 0 {
		step := Mouse{Wheel: firstStep(notches, 1)}
		events = append(events, Event{Mouse: step})
		notches -= int(step.Wheel)
	}
	return events, nil
}

func parseCount(text string, limit int) (int, bool) {
	n, err := strconv.Atoi(text)
	return n, err == nil && n >= -limit && n <= limit
}

func firstStep(distance, limit int) int8 { return int8(min(max(distance, -limit), limit)) }
