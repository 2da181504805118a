package linux

import (
	"math/rand/v2"
	"strconv"
	"strings"
	"time"
)

// maxSleep keeps the clock from overflowing; sleeps that add up to more count as endless.
const maxSleep = 140 * 365 * 24 * time.Hour

// forever is the length of a wait that has no time limit.
const forever time.Duration = -1

// Clocks.
const (
	clockRealtime        = 0
	clockProcessTime     = 2
	clockThreadTime      = 3
	clockRealtimeCoarse  = 5
	clockMonotonicCoarse = 6
	clockBoottime        = 7
	clockTAI             = 11
)

type timespec struct{ Seconds, Nanoseconds int64 }

type timeval struct{ Seconds, Microseconds int64 }

func (t timeval) timespec() timespec { return timespec{t.Seconds, t.Microseconds * 1000} }

func timevalOf(d time.Duration) timeval {
	return timeval{int64(d / time.Second), int64(d % time.Second / time.Microsecond)}
}

func (t timespec) duration() (time.Duration, error) {
	switch {
	case t.Seconds < 0 || t.Nanoseconds < 0 || t.Nanoseconds >= int64(time.Second):
		return 0, eINVAL
	case t.Seconds > int64(maxSleep/time.Second):
		return forever, nil
	}
	return time.Duration(t.Seconds)*time.Second + time.Duration(t.Nanoseconds), nil
}

// startClock takes the date and the random bytes from the host, unless the
// environment asks for a run that can be repeated.
func (p *Process) startClock() {
	p.launched = time.Now()
	p.started = p.launched
	var seed [32]byte
	for i := 0; i < len(seed); i += 8 {
		le.PutUint64(seed[i:], rand.Uint64()) // the runtime's ChaCha8, which the host's kernel has seeded
	}
	for _, variable := range p.config.Env {
		text, found := strings.CutPrefix(variable, "SOURCE_DATE_EPOCH=")
		if found {
			if seconds, err := strconv.ParseUint(text, 10, 32); err == nil {
				p.started, seed = time.Unix(int64(seconds), 0), [32]byte{}
			}
		}
	}
	p.random = rand.NewChaCha8(seed)
}

// uptime is the virtual time: a nanosecond for each instruction, and the
// sleeps. For a person at a terminal it never falls behind the host's.
func (p *Process) uptime() time.Duration {
	if p.interactive {
		p.CPU.Idle += uint64(max(time.Since(p.launched)-time.Duration(p.CPU.Steps+p.CPU.Idle), 0))
	}
	return time.Duration(p.CPU.Steps + p.CPU.Idle)
}

func (p *Process) clock(id int32) (time.Duration, error) {
	switch {
	case id == clockRealtime || id == clockRealtimeCoarse || id == clockTAI:
		return time.Duration(p.started.UnixNano()) + p.uptime(), nil
	case id == clockProcessTime || id == clockThreadTime || id < 0: // below zero are the CPU clocks by process ID
		return time.Duration(p.CPU.Steps), nil
	case id <= clockBoottime:
		return p.uptime(), nil
	}
	return 0, eINVAL
}

// sleep moves the virtual clock on. At a terminal it really waits too.
func (p *Process) sleep(length time.Duration) error {
	if length == forever || length > maxSleep-p.uptime() {
		return errWouldWait
	}
	if p.interactive || p.contended {
		if err := p.waitOnHost(length); err != nil {
			return err
		}
	}
	p.CPU.Idle += uint64(length)
	return nil
}

func (p *Process) waitOnHost(length time.Duration) error {
	if err := p.flushAll(); err != nil {
		return err
	}
	select {
	case <-time.After(length):
		return nil
	case <-p.stopped:
		return errInterrupted
	}
}

// readDuration reads a timespec; a null pointer means forever.
func (p *Process) readDuration(addr uint64) (time.Duration, error) {
	var t timespec
	if addr == 0 {
		return forever, nil
	}
	if err := get(p, addr, &t); err != nil {
		return 0, err
	}
	return t.duration()
}

// sleepUntil sleeps until a clock shows the deadline.
func (p *Process) sleepUntil(id int32, deadline time.Duration) error {
	now, err := p.clock(id)
	if err != nil {
		return err
	}
	if deadline == forever {
		return errWouldWait
	}
	return p.sleep(max(deadline-now, 0))
}

func sysNanosleep(p *Process, a *arguments) (uint64, error) {
	return sysClockNanosleep(p, &arguments{clockRealtime, 0, a[0]})
}

func sysClockNanosleep(p *Process, a *arguments) (uint64, error) {
	const absolute = 1
	if _, err := p.clock(int32(a[0])); err != nil {
		return 0, err
	}
	length, err := p.readDuration(a[2])
	id := int32(a[0])
	switch {
	case id >= clockThreadTime && id <= clockMonotonicCoarse: // these can only be read
		return 0, eOPNOTSUPP
	case a[2] == 0:
		return 0, eFAULT
	case err != nil:
		return 0, err
	case a[1]&absolute != 0:
		return 0, p.sleepUntil(int32(a[0]), length)
	}
	return 0, p.sleep(length)
}

func sysClockGettime(p *Process, a *arguments) (uint64, error) {
	now, err := p.clock(int32(a[0]))
	if err != nil {
		return 0, err
	}
	var t [16]byte
	le.PutUint64(t[:], uint64(now/time.Second))
	le.PutUint64(t[8:], uint64(now%time.Second))
	return 0, p.writeGuest(a[1], t[:])
}

func sysClockGetres(p *Process, a *arguments) (uint64, error) {
	if _, err := p.clock(int32(a[0])); err != nil {
		return 0, err
	}
	return 0, putOptional(p, a[1], timespec{Nanoseconds: 1})
}

func sysGettimeofday(p *Process, a *arguments) (uint64, error) {
	now, _ := p.clock(clockRealtime) // a valid clock
	if err := putOptional(p, a[0], timevalOf(now)); err != nil {
		return 0, err
	}
	return 0, putOptional(p, a[1], [2]int32{}) // Greenwich, and no summer time
}

func sysTime(p *Process, a *arguments) (uint64, error) {
	now, _ := p.clock(clockRealtime) // a valid clock
	return uint64(now / time.Second), putOptional(p, a[0], int64(now/time.Second))
}

// lastTimer is ITIMER_PROF.
const lastTimer = 2

// sysSetitimer lets a guest stop the timer that it cannot start.
func sysSetitimer(p *Process, a *arguments) (uint64, error) {
	var timer struct{ Interval, Value timeval }
	if a[1] != 0 {
		if err := get(p, a[1], &timer); err != nil {
			return 0, err
		}
	}
	_, intervalErr := timer.Interval.timespec().duration()
	length, err := timer.Value.timespec().duration()
	switch {
	case uint32(a[0]) > lastTimer || err != nil || intervalErr != nil:
		return 0, eINVAL
	case length != 0:
		return 0, errNoSignals
	}
	return 0, putOptional(p, a[2], [2]timeval{})
}

func sysGetitimer(p *Process, a *arguments) (uint64, error) {
	if uint32(a[0]) > lastTimer {
		return 0, eINVAL
	}
	return 0, put(p, a[1], [2]timeval{})
}

// sysAlarm lets a guest cancel the alarm that it cannot set.
func sysAlarm(_ *Process, a *arguments) (uint64, error) {
	if uint32(a[0]) == 0 {
		return 0, nil
	}
	return 0, errNoSignals
}

// ticksPerSecond is the unit of times.
const ticksPerSecond = 100

func sysTimes(p *Process, a *arguments) (uint64, error) {
	const tick = time.Second / ticksPerSecond
	return uint64(p.uptime() / tick), putOptional(p, a[0], [4]uint64{p.CPU.Steps / uint64(tick)})
}

func sysGetrusage(p *Process, a *arguments) (uint64, error) {
	const children, self, thread = -1, 0, 1
	var usage struct {
		User, System timeval
		_            [14]int64
	}
	switch int32(a[0]) {
	case self, thread:
		usage.User = timevalOf(time.Duration(p.CPU.Steps))
	case children:
	default:
		return 0, eINVAL
	}
	return 0, put(p, a[1], usage)
}
