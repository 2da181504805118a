package gdb

import (
	"context"
	"slices"
)

// For `call f()`, gdb moves the program counter and the stack pointer, lets the guest run, and puts the
// registers back. Such an inferior call is part of the history, since it may have changed memory. But
// the guest is never shown inside one that is over: its first moment and its last count as the same.

// inferiorCall is one that has returned. It lasts from start up to end.
type inferiorCall struct{ start, end moment }

// callSite is where the guest stood when gdb changed a register, which may be the start of a call.
type callSite struct {
	at moment
	place
}

// maxCallSites bounds the calls that are remembered while they have not returned.
const maxCallSites = 64

// beforeRegisterEdit and afterRegisterEdit surround each change of a register.
func (t *timeline) beforeRegisterEdit() {
	site := callSite{t.now(), t.place()}
	if !slices.Contains(t.callSites, site) {
		t.callSites = append(t.callSites[max(0, len(t.callSites)-maxCallSites):], site)
	}
}

func (t *timeline) afterRegisterEdit() {
	t.edited()
	now := t.now()
	for i, site := range slices.Backward(t.callSites) {
		if site.at.before(now) && site.place == t.place() {
			t.calls = slices.DeleteFunc(t.calls, func(inner inferiorCall) bool { return !inner.start.before(site.at) })
			t.calls = append(t.calls, inferiorCall{site.at, now})
			t.callSites = t.callSites[:i]
			return
		}
	}
}

// confirmCall is for when the guest is resumed. It is a call only if it goes on elsewhere, with more on its stack.
func (t *timeline) confirmCall() {
	now, place := t.now(), t.place()
	t.callSites = slices.DeleteFunc(t.callSites, func(site callSite) bool {
		return site.at == now && (site.pc == place.pc || site.sp <= place.sp)
	})
}

// forgetLaterCalls follows a change of the past.
func (t *timeline) forgetLaterCalls() {
	now := t.now()
	t.calls = slices.DeleteFunc(t.calls, func(call inferiorCall) bool { return now.before(call.end) })
	t.callSites = slices.DeleteFunc(t.callSites, func(site callSite) bool { return now.before(site.at) })
}

// afterCalls returns the first moment from at on that is within no call.
func (t *timeline) afterCalls(at moment) moment {
	for _, call := range t.calls {
		if !at.before(call.start) && at.before(call.end) {
			at = call.end
		}
	}
	return at
}

// nextCall returns the start of the first call after now, or never.
func (t *timeline) nextCall() moment {
	for _, call := range t.calls {
		if t.now().before(call.start) {
			return call.start
		}
	}
	return never
}

// back returns the moment some steps before another. Those of calls do not count.
func (t *timeline) back(from moment, steps uint64) moment {
	for _, call := range slices.Backward(t.calls) {
		if call.start.before(from) && from.back(steps).before(call.end) {
			steps -= from.steps - min(from.steps, call.end.steps)
			from = call.start
		}
	}
	return from.back(steps)
}

// finishCalls runs to the end of the call that the guest is in, whatever traps lie on the way.
func (t *timeline) finishCalls() {
	for end := t.afterCalls(t.now()); t.now().before(end); {
		if t.runUntil(context.Background(), end).ends() {
			return
		}
	}
}
