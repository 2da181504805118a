package qemu

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"example.com/bootlab/emu"
)

// input is what the guest has yet to be given.
type input struct {
	keys      []emu.KeyMove
	serial    []byte
	pacer     emu.KeyPacer
	delivered uint64
	lastAt    time.Duration
	lastIsKey bool // it went through the keyboard
	lastCount int  // of serial bytes
	lentFIFO  bool // the driver has switched on that of COM1
	// ourTimes tell when our own PC, which sees every look for a key, made each of the moves that are left.
	ourTimes []time.Duration
	resumeAt time.Duration // the end of a <wait>
}

func (p *PC) pending() bool { return len(p.input.keys)+len(p.input.serial) > 0 }

// inputTaken reports whether the guest has had the chance to act on its last input.
func (p *PC) inputTaken() bool {
	const noticeTime, readTime = 400 * time.Microsecond, 50 * time.Millisecond
	since := p.now - p.input.lastAt
	noticed := since >= noticeTime || p.seen.blocked && p.input.lastIsKey
	return p.input.delivered == 0 || since >= readTime || noticed && !p.seen.keyUnread
}

// offerInput gives the guest its next input if it is ready for it, and reports whether anything
// changed. With needed, the guest is at rest without, and may listen in a way that was not seen.
func (p *PC) offerInput(needed bool, until time.Duration) bool {
	return p.inputTaken() && (p.offerSerial(needed, until) || p.offerKey(needed))
}

func (p *PC) delivered(isKey bool) {
	p.input.delivered++
	p.input.lastAt = p.now
	p.input.lastIsKey = isKey
	p.noteLife()
}

// listening tells how the guest was seen to look for keys.
func (p *PC) listening() emu.GuestActivity {
	const tightLoop = 255 // polls
	s := &p.seen
	a := emu.GuestActivity{Now: p.now, Polls: s.polls, Idle: p.idle, Blocked: s.blocked, KeyBuffered: s.keyBuffered && realMode(&s.registers)}
	a.ByBuffer = s.polledBuffer || p.sleepsInPoll()
	a.ByShiftFlags = s.polls > 0
	a.ByHandler = p.takes(irqKeyboard)
	if a.Blocked || a.ByBuffer || a.ByShiftFlags {
		return a
	}
	a.ByPort = s.pollsKeyboard() && (!s.interruptible() && p.idle || !p.handles(irqKeyboard))
	if a.ByPort && p.input.delivered > 0 {
		a.Polls = tightLoop
	}
	// One that took a key unseen, by reading the BIOS's data area for instance, is likely to take the next.
	a.ByShiftFlags = p.tookKeyUnseen && p.idle && !a.ByHandler
	return a
}

func listens(a emu.GuestActivity) bool {
	return a.Blocked || a.ByBuffer || a.ByShiftFlags || a.ByPort || a.ByHandler
}

func (p *PC) offerKey(needed bool) bool {
	in, s := &p.input, &p.seen
	if len(in.keys) == 0 || in.resumeAt > p.now || s.keyUnread {
		return false
	}
	how, next := p.listening(), in.keys[0]
	// Nothing but a key can wake these.
	needed = needed || s.blocked || how.ByHandler && p.certainRest() != emu.Paused
	switch {
	case !needed && !in.pacer.Due(in.keys) && !p.dueByOurTime():
		return false
	case next.IsMouse():
		p.moveMouse(needed || how.ByPort)
	case next.Code == 0:
		in.pacer.Moved(next, p.now)
		in.drop(1)
		in.resumeAt = p.now + next.Wait
	case (s.blocked || how.ByBuffer) && !s.keyBuffered && p.storeCharacter():
	case s.blocked:
		p.sendMoves(throughNextPress(in.keys))
	case !listens(how) && s.keyBuffered && !next.Released && !p.dueByOurTime():
		return false
	default:
		p.tookKeyUnseen = p.tookKeyUnseen || needed && !listens(how)
		p.finishPoll()
		p.sendMoves(in.keys[:1])
	}
	return true
}

func (in *input) drop(count int) {
	in.keys = in.keys[count:]
	in.ourTimes = in.ourTimes[min(count, len(in.ourTimes)):]
}

// dueByOurTime is for a guest that never rests, and is never seen to listen, such as a game that reads port 60h once a frame.
func (p *PC) dueByOurTime() bool {
	const lag = 3 * time.Millisecond // the look at which ours was given the key did not find it yet
	times := p.input.ourTimes
	return !p.listened && len(times) > 0 && p.now >= times[0]+lag
}

// finishPoll lets the poll at which the guest stands find no key, as it does in emu.PC.
func (p *PC) finishPoll() {
	const pollTime = 50 * time.Microsecond
	if p.atPoll() {
		p.runSlice(pollTime)
	}
}

// throughNextPress returns the moves up to the first that can give INT 16h a key.
func throughNextPress(moves []emu.KeyMove) []emu.KeyMove {
	const most = 5 // a keyboard holds 16 bytes, and a move takes up to 3
	n := 0
	for n < min(len(moves), most) && moves[n].Code != 0 && (n == 0 || moves[n] != altDown) {
		m := moves[n]
		n++
		if !m.Released && !m.Modifier {
			break
		}
	}
	return moves[:n]
}

var altDown = emu.KeyMove{Code: 0x38, Modifier: true}

// keypadNumber reads Alt with digits of the keypad, which types the character that has that code.
func keypadNumber(moves []emu.KeyMove) (code uint8, length int) {
	const digits = "\x52\x4F\x50\x51\x4B\x4C\x4D\x47\x48\x49"
	for i := 1; i < len(moves) && moves[0] == altDown; i++ {
		m := moves[i]
		digit := strings.IndexByte(digits, m.Code)
		switch {
		case m.Code == altDown.Code && m.Released && i > 1:
			return code, i + 1
		case digit < 0:
			return 0, 0
		case !m.Released:
			code = 10*code + uint8(digit)
		}
	}
	return 0, 0
}

// storeCharacter puts a keypad number, if one is next, in the BIOS's empty buffer. QEMU's BIOS does not know them.
func (p *PC) storeCharacter() bool {
	const dataArea, bufferStart = 0x400, 0x480
	code, length := keypadNumber(p.input.keys)
	if length == 0 {
		return false
	}
	first := numberOf(p.stub.must(peek(bufferStart, 2))[0])
	p.stub.must(pokeNumber(dataArea+first, 2, uint64(code)), pokeNumber(keyPointers, 4, (first+2)<<16|first))
	p.moved(length, false)
	p.observe()
	p.afterStop()
	return true
}

// moved takes moves off the queue.
func (p *PC) moved(count int, throughKeyboard bool) {
	in := &p.input
	for _, move := range in.keys[:count] {
		in.pacer.Moved(move, p.now)
	}
	in.drop(count)
	p.delivered(throughKeyboard)
}

func (p *PC) sendMoves(moves []emu.KeyMove) {
	var events []string
	for _, m := range moves {
		events = append(events, fmt.Sprintf(`{"type":"key","data":{"down":%t,"key":{"type":"number","data":%d}}}`, !m.Released, m.Code))
	}
	p.sendEvents(events, func() { p.moved(len(moves), true) })
}

// mouseMayWake reports whether events of the mouse are queued, and its interrupt could get through.
// QEMU does not show whether the mouse is on.
func (p *PC) mouseMayWake() bool {
	s := &p.seen
	passes := s.unmasked(irqCascade) && s.unmasked(irqMouse) || p.guestHasIOAPIC
	return s.interruptible() && passes && slices.ContainsFunc(p.input.keys, emu.KeyMove.IsMouse)
}

// moveMouse sends the next packet. QEMU drops it while the mouse is off, so unless this is the last chance, it stays in the queue until it interrupts.
func (p *PC) moveMouse(lastChance bool) {
	const axis, button = `{"type":"rel","data":{"axis":"%s","value":%d}}`, `{"type":"btn","data":{"down":%t,"button":"%s"}}`
	m, before := p.input.keys[0], p.seen.mouseIRQs
	events := []string{fmt.Sprintf(axis, "x", m.DX), fmt.Sprintf(axis, "y", m.DY)}
	buttons := map[emu.MouseButton]string{emu.LeftButton: "left", emu.RightButton: "right", emu.MiddleButton: "middle"}
	switch {
	case m.Button != 0:
		events = []string{fmt.Sprintf(button, !m.Released, buttons[m.Button])}
	case m.Wheel > 0:
		events = []string{fmt.Sprintf(button, true, "wheel-down")}
	case m.Wheel < 0:
		events = []string{fmt.Sprintf(button, true, "wheel-up")}
	}
	p.sendEvents(events, func() {
		if lastChance || p.seen.keyUnread || p.seen.mouseIRQs != before {
			p.moved(1, false)
		} else {
			p.input.pacer.Moved(m, p.now)
		}
	})
}

// sendEvents works the keyboard or the mouse. QEMU takes events only while the machine runs, so it runs
// for that long. If it stops by itself first they are refused, and taken is not called.
func (p *PC) sendEvents(events []string, taken func()) {
	const longestJump = 20 * time.Microsecond
	if p.end != nil {
		return
	}
	p.prepare(longestJump)
	p.configure(alarm.stop())
	refusal := p.monitor.try(
		command{Execute: "cont"},
		command{Execute: "input-send-event", Arguments: json.RawMessage(`{"events":[` + strings.Join(events, ",") + `]}`)},
		command{Execute: "stop"},
	)[1]
	p.observe()
	switch {
	case refusal == "":
		taken()
	case !strings.Contains(refusal, "not running"):
		p.fail(fmt.Errorf("it refused a key: %s", refusal))
	}
	p.afterStop()
}
