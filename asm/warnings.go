package asm

import (
	"fmt"
	"slices"
	"strings"

	"example.com/bootlab/asm/source"
)

// warningClass is a set of NASM's classes of warning, a bit for each.
type warningClass uint64

const (
	warnEmptyData warningClass = 1 << iota
	warnAbsoluteAddress
	warnDisplacementSize
	warnDenormal
	warnFloatOverflow
	warnFloatTooLong
	warnUnderflow
	warnForward
	warnOrphan
	warnRedefinedLabel
	warnOverflow
	warnRemoved
	warnElifAfterElse
	warnElseAfterElse
	warnEnvironment
	warnMacroDefaults
	warnLegacyCall
	warnMacroArguments
	warnDefineArguments
	warnRedefinedMacro
	warnNegativeRep
	warnSelRange
	warnTrailing
	warnLock
	warnOperandSize
	warnSegment
	warnPtr
	warnRegisterSize
	warnUnknownWarning
	warnUser
	warnEmptyStack
	warnZeroing
	warnZeroExtended
	warnOther
	// warnAdvice is for what NASM does not warn of. It goes on and off with the
	// class "other", but is never an error, so that the status stays NASM's.
	warnAdvice

	offByDefault = warnDenormal | warnUnderflow | warnRedefinedLabel | warnUnknownWarning
	onlyAsErrors = warnForward | warnRedefinedLabel // NASM 2.16.01 never prints these as warnings
)

// warningNames has the name of each class, and then any older one. Those with no
// bit are known to NASM and never raised here.
var warningNames = [...]struct {
	class warningClass
	names string
}{
	{warnEmptyData, "db-empty"},
	{warnAbsoluteAddress, "ea-absolute"},
	{warnDisplacementSize, "ea-dispsize"},
	{warnDenormal, "float-denorm"},
	{warnFloatOverflow, "float-overflow"},
	{warnFloatTooLong, "float-toolong"},
	{warnUnderflow, "float-underflow"},
	{warnForward, "forward"},
	{warnRedefinedLabel, "label-redef"},
	{warnOrphan, "label-orphan orphan-labels"},
	{warnOverflow, "number-overflow"},
	{warnRemoved, "obsolete-removed"},
	{warnElifAfterElse, "pp-else-elif"},
	{warnElseAfterElse, "pp-else-else"},
	{warnEnvironment, "pp-environment environment"},
	{warnMacroDefaults, "pp-macro-defaults macro-defaults"},
	{warnLegacyCall, "pp-macro-params-legacy macro-params-legacy"},
	{warnMacroArguments, "pp-macro-params-multi macro-params-multi"},
	{warnDefineArguments, "pp-macro-params-single macro-params-single"},
	{warnRedefinedMacro, "pp-macro-redef-multi"},
	{warnNegativeRep, "pp-rep-negative negative-rep"},
	{warnSelRange, "pp-sel-range"},
	{warnTrailing, "pp-trailing"},
	{warnLock, "prefix-lock lock"},
	{warnOperandSize, "prefix-opsize"},
	{warnSegment, "prefix-seg"},
	{warnPtr, "ptr"},
	{warnRegisterSize, "regsize"},
	{warnUnknownWarning, "unknown-warning"},
	{warnUser, "user"},
	{warnEmptyStack, "warn-stack-empty"},
	{warnZeroing, "zeroing"},
	{warnZeroExtended, "zext-reloc"},
	{warnOther | warnAdvice, "other"},
	{0, "label-redef-late obsolete-nop obsolete-valid phase prefix-bnd bnd prefix-hle hle"},
	{0, "pp-empty-braces pp-open-braces pp-open-brackets pp-open-string"},
	{0, "pp-macro-def-case-single pp-macro-def-greedy-single pp-macro-def-param-single"},
	{0, "macro-def-case-single macro-def-greedy-single macro-def-param-single"},
	{0, "pragma-bad pragma-empty pragma-na pragma-unknown bad-pragma unknown-pragma not-my-pragma"},
}

func (c warningClass) String() string {
	for _, entry := range warningNames {
		if entry.class&c != 0 {
			name, _, _ := strings.Cut(entry.names, " ")
			return name
		}
	}
	return ""
}

// classesNamed returns the class of a name, or all those whose names start with it and a dash.
func classesNamed(name string) (classes warningClass, known bool) {
	if name == "all" {
		return ^warningClass(0), true
	}
	for _, entry := range warningNames {
		for candidate := range strings.FieldsSeq(entry.names) {
			if candidate == name || strings.HasPrefix(candidate, name+"-") {
				classes, known = classes|entry.class, true
			}
		}
	}
	return classes, known
}

// warningState tells which classes are reported, and which of those as errors.
type warningState struct {
	enabled, fatal warningClass
}

// warningSetting is what follows -w, -W or [warning.
type warningSetting struct {
	action  byte // '+', '-', or '*' for the state that the command line left
	isError bool // it decides whether the classes are errors, not whether they are on
	name    string
	classes warningClass
	known   bool
}

func parseWarningSetting(text string) warningSetting {
	s := warningSetting{action: '+', name: strings.ToLower(strings.TrimSpace(text))}
	switch {
	case s.name == "none":
		s.action, s.name = '-', "all"
	case strings.HasPrefix(s.name, "no-"):
		s.action, s.name = '-', s.name[len("no-"):]
	case strings.IndexAny(s.name, "+-*") == 0:
		s.action, s.name = s.name[0], strings.TrimSpace(s.name[1:])
	}
	if s.name == "error" {
		s.name = "error=all"
	}
	s.name, s.isError = strings.CutPrefix(s.name, "error=")
	s.classes, s.known = classesNamed(s.name)
	return s
}

func (s warningSetting) apply(state *warningState, initial warningState) {
	set, before := &state.enabled, initial.enabled
	if s.isError {
		set, before = &state.fatal, initial.fatal
	}
	*set &^= s.classes
	switch s.action {
	case '+':
		*set |= s.classes
	case '*':
		*set |= s.classes & before
	}
}

// applyWarningOptions sets the state in which every pass starts.
func (a *assembler) applyWarningOptions() {
	defaults := warningState{enabled: ^offByDefault}
	a.warningState = defaults
	for _, text := range a.options.Warnings {
		setting := parseWarningSetting(text)
		if setting.known && setting.classes == 0 && setting.action == '+' {
			a.fatalf("the warning class %s is not supported: bootlab does not check for it", setting.name)
		}
		a.applyWarningSetting(setting, defaults)
	}
	a.initialWarnings = a.warningState
	a.optionProblems = slices.Clone(a.list)
}

func (a *assembler) applyWarningSetting(setting warningSetting, initial warningState) {
	if !setting.known {
		a.warnf(warnUnknownWarning, "", "%s is not a known class of warning", setting.name)
	}
	setting.apply(&a.warningState, initial)
}

// warningDirective = "push" | "pop" | setting
func (p *parser) warningDirective() {
	text := strings.ToLower(join(p.tokens))
	setting := parseWarningSetting(text)
	p.a.add(actionFunc(func(a *assembler) {
		last := len(a.warningStack) - 1
		switch {
		case text == "push":
			a.warningStack = append(a.warningStack, a.warningState)
		case text != "pop":
			a.applyWarningSetting(setting, a.initialWarnings)
		case last < 0:
			a.warningState = a.initialWarnings
			a.warnf(warnEmptyStack, "", "[warning pop] has no [warning push] before it")
		default:
			a.warningState, a.warningStack = a.warningStack[last], a.warningStack[:last]
		}
	}))
}

func (p *problems) warnf(class warningClass, near, format string, args ...any) {
	switch {
	case p.warningState.enabled&class == 0, p.stopped, p.muted:
	case p.warningState.fatal&class != 0 && class != warnAdvice:
		p.errorf(near, "%s [-w+error=%s]", fmt.Sprintf(format, args...), class)
	case class&onlyAsErrors == 0 && p.warnings <= source.MaxErrors:
		p.warnings++
		p.list = append(p.list, problem{p.at, near, fmt.Sprintf(format, args...), true, !p.provisional})
	}
}
