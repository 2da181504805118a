package qemu

import (
	"encoding/json"
	"fmt"
	"hash/crc32"
	"os"
	"time"

	"example.com/bootlab/emu"
)

// polling is what is known of a guest that polls INT 16h. Its time costs as much as on the host, so the shim
// lets it sleep to the next interrupt at each poll. That would slow a guest which works or counts between its
// polls. So it is allowed only for a while, once the guest has come from a poll back to it at once with nothing changed.
type polling struct {
	lastPoll time.Duration
	tight    bool // its polls are too frequent to stop at each

	head      pollState // where the search for a loop stands
	visits    int       // of that search
	nextProof time.Duration
	sleepEnd  time.Duration
	proven    bool // by the last search
}

// pollState is the guest at one poll.
type pollState struct {
	at        time.Duration
	registers emu.Registers
	memory    uint32 // a checksum
}

func (p *PC) atPoll() bool { return p.atLabel("keyboard.polled") }

// stopsAtPolls reports whether the driver wants to see the next poll: to type at the same one as our PC, or to find a loop.
func (p *PC) stopsAtPolls() bool {
	return len(p.input.keys) > 0 && !p.polling.tight && !p.polling.proven || p.seeksPollLoop()
}

func (p *PC) seeksPollLoop() bool {
	const quietFirst, recently = 20 * time.Millisecond, 120 * time.Millisecond
	l := &p.polling
	polls := l.lastPoll != 0 && p.now-l.lastPoll < recently
	mayWake := p.seen.unmasked(irqTimer) && p.seen.othersParked() && len(p.input.serial) == 0
	return polls && mayWake && p.now-p.lastLife >= quietFirst && p.now >= max(l.nextProof, l.sleepEnd)
}

// notePolls follows each look at the guest.
func (p *PC) notePolls() {
	const tightGap = time.Millisecond
	l, s := &p.polling, &p.seen
	if l.sleepEnd != 0 && !s.sleepsAtPolls { // the shim ends it if the guest takes its time between two polls
		l.proven = l.proven && p.now >= l.sleepEnd
		l.sleepEnd = 0
	}
	if s.polls > 0 {
		l.tight = l.lastPoll != 0 && (p.now-l.lastPoll)/time.Duration(s.polls) < tightGap
		l.lastPoll = p.now
	}
	switch {
	case p.atPoll() && p.seeksPollLoop():
		p.comparePoll()
	case l.visits > 0:
		p.giveUpPollLoop()
	}
}

// pollDelay is how long a proof lasts, or a failed one is not tried again. It bounds the harm of sleep in a loop that has changed.
func (p *PC) pollDelay() time.Duration { return max((p.now-p.lastLife)/5, 100*time.Millisecond) }

func (p *PC) giveUpPollLoop() {
	p.polling.visits = 0
	p.polling.nextProof = p.now + p.pollDelay()
	p.polling.proven = false
}

// comparePoll holds the guest against an earlier poll. A loop may have several, and an interrupt may come between two.
func (p *PC) comparePoll() {
	const longestLoop, mostVisits = 200 * time.Microsecond, 6
	l := &p.polling
	l.visits++
	if l.visits > mostVisits || l.visits > 1 && p.now-l.head.at > longestLoop {
		p.giveUpPollLoop()
		return
	}
	if l.visits > 1 && p.seen.registers != l.head.registers {
		return
	}
	state := pollState{p.now, p.seen.registers, p.sumOfMemory()}
	if l.visits > 1 && state.memory == l.head.memory {
		l.visits = 0
		l.sleepEnd = p.now + p.pollDelay()
		l.proven = true
	}
	l.head = state
}

// sumOfMemory covers conventional memory.
func (p *PC) sumOfMemory() uint32 {
	arguments := fmt.Sprintf(`{"val": 0, "size": %d, "filename": %q}`, conventionalEnd, memoryFile)
	p.monitor.execute(command{Execute: "pmemsave", Arguments: json.RawMessage(arguments)})
	memory, err := os.ReadFile(p.path(memoryFile))
	p.fail(err)
	return crc32.ChecksumIEEE(memory)
}

// allowSleep tells the shim whether it may sleep at a poll.
func (p *PC) allowSleep() {
	allowed := p.now < p.polling.sleepEnd
	if allowed == p.seen.sleepsAtPolls {
		return
	}
	var value uint8
	if allowed {
		value = uint8(p.shim.symbols["SLEEP_ALLOWED"])
	}
	p.stub.must(out8(p.shim.port("SLEEP_PORT"), value))
	p.seen.sleepsAtPolls = allowed
}

// sleepsInPoll reports whether the guest is in such a sleep, which may outlast a slice.
func (p *PC) sleepsInPoll() bool { return p.seen.halted && p.atLabel("keyboard.slept") }
