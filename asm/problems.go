package asm

import (
	"fmt"
	"slices"
	"strings"

	"example.com/bootlab/asm/source"
)

// sourceSite is a line, and the macro call that is being expanded there, if any.
type sourceSite struct {
	line *line
	call *macroCall
}

// outermost returns the line that the user wrote to get here.
func (p sourceSite) outermost() *line {
	if p.call != nil {
		return p.call.outermost
	}
	return p.line
}

// pos returns the line's position, at the token spelled near if it has one.
func (l *line) pos(near string) source.Pos {
	if near == "" || l.shown != (source.Pos{File: l.file.Name, Line: l.number}) {
		return l.shown
	}
	raw, offset := l.file.RawLine(l.number), 0
	for _, t := range l.tokens {
		gap := strings.Index(raw[offset:], t.text)
		if gap < 0 {
			break
		}
		if t.text == near {
			return l.file.RawPos(l.number, offset+gap)
		}
		offset += gap + len(t.text)
	}
	return l.shown
}

type problem struct {
	sourceSite
	near, message string
	warning       bool
	permanent     bool // it does not depend on the values of symbols
}

// problems collects errors and warnings. Only those of the last pass count,
// since a jump may be out of range until the labels have converged.
type problems struct {
	at          sourceSite
	list        []problem
	errors      int
	warnings    int
	stopped     bool // a limit was reached, or %fatal met
	provisional bool // what is reported now will be tried again in the next pass
	muted       bool // only the preprocessor's problems count, and this is not its work

	warningState, initialWarnings warningState
	warningStack                  []warningState
	optionProblems                []problem // those of the options, which no pass finds again
}

func (p *problems) errorf(near, format string, args ...any) {
	if !p.stopped && !p.muted && p.errors <= source.MaxErrors {
		p.errors++
		p.list = append(p.list, problem{p.at, near, fmt.Sprintf(format, args...), false, !p.provisional})
	}
}

// fatalf reports an error and ends the assembly. Errors that a later pass might
// have cleared are dropped.
func (p *problems) fatalf(format string, args ...any) {
	if !p.stopped {
		p.discard(true)
		p.errors, p.muted = min(p.errors, source.MaxErrors), false
		p.errorf("", format, args...)
		p.stopped = true
	}
}

// discard drops the problems of the last pass, or all but the permanent ones.
func (p *problems) discard(keepPermanent bool) {
	p.list = slices.DeleteFunc(p.list, func(entry problem) bool { return !keepPermanent || !entry.permanent })
	if !keepPermanent {
		p.list = append(p.list, p.optionProblems...)
	}
	p.errors, p.warnings = 0, 0
	for _, entry := range p.list {
		if entry.warning {
			p.warnings++
		} else {
			p.errors++
		}
	}
}

// maxChainShown is how many lines of a macro call chain a message shows.
const maxChainShown = 8

// report puts each problem at the user's line, with the calls that led from
// there to the line at fault.
func (p *problems) report(d *source.Diagnostics) {
	for _, entry := range p.list {
		record := d.Errorf
		if entry.warning {
			record = d.Warnf
		}
		diagnostic := record(entry.outermost().pos(entry.near), "%s", source.Printable(entry.message))
		if len(diagnostic.Notes) > 0 {
			continue
		}
		var chain []sourceSite
		for at := entry.sourceSite; at.call != nil; at = at.call.site {
			chain = append(chain, at)
		}
		slices.Reverse(chain)
		if len(chain) > maxChainShown {
			chain = slices.Delete(chain, maxChainShown/2, len(chain)-maxChainShown/2)
		}
		for _, at := range chain {
			diagnostic.Notef(at.line.pos(entry.near), "in macro %s", at.call.macro.name)
		}
	}
}
