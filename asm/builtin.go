package asm

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"
)

func looksBuiltIn(name string) bool {
	return strings.HasPrefix(name, "__") && strings.HasSuffix(name, "__")
}

// builtIn returns the text of a standard macro, spelled __?NAME?__ or __NAME__.
// The version is that of the NASM whose output we match.
func (p *preprocessor) builtIn(spelling string) (string, bool) {
	if !looksBuiltIn(spelling) {
		return "", false
	}
	name := strings.Trim(spelling, "_?")
	switch name {
	case "NASM_MAJOR", "PASS":
		return "2", true
	case "NASM_MINOR":
		return "16", true
	case "NASM_SUBMINOR":
		return "1", true
	case "NASM_PATCHLEVEL":
		return "0", true
	case "NASM_VERSION_ID":
		return "0x02100100", true
	case "NASM_VER":
		return `"2.16.01"`, true
	case "OUTPUT_FORMAT":
		return p.a.format.name, true
	case "DEBUG_FORMAT":
		return "dwarf", p.a.options.DebugLines && p.a.isObject()
	case "BITS":
		return strconv.Itoa(int(p.a.parser.mode)), true
	case "PTR":
		return map[int]string{16: "word", 32: "dword", 64: "qword"}[int(p.a.parser.mode)], true
	case "SECT":
		return p.a.parser.userSection, true
	case "FILE":
		return quoted(p.a.at.line.shown.File).text, true
	case "LINE":
		return strconv.Itoa(p.a.at.line.shown.Line), true
	default:
		return p.a.timeMacro(name)
	}
}

func (a *assembler) timeMacro(name string) (string, bool) {
	name, utc := strings.CutPrefix(name, "UTC_")
	layout, ok := map[string]string{
		"DATE": `"2006-01-02"`, "TIME": `"15:04:05"`, "DATE_NUM": "20060102", "TIME_NUM": "150405", "POSIX_TIME": "",
	}[name]
	if !ok {
		return "", false
	}
	if a.clock.IsZero() {
		a.clock = time.Now()
		if seconds, err := strconv.ParseInt(os.Getenv("SOURCE_DATE_EPOCH"), 10, 64); err == nil {
			a.clock = time.Unix(seconds, 0).UTC()
		}
	}
	switch {
	case layout == "":
		return strconv.FormatInt(a.clock.Unix(), 10), true
	case utc:
		return a.clock.UTC().Format(layout), true
	}
	return a.clock.Format(layout), true
}

// standardPackage returns the text of a package for %use, or "".
func standardPackage(name string) string {
	var text strings.Builder
	switch strings.ToLower(strings.Trim(name, "'\"`")) {
	case "altreg":
		for i, reg := range strings.Fields("ax cx dx bx sp bp si di") {
			low := strings.TrimSuffix(reg, "x") + "l"
			fmt.Fprintf(&text, "%%idefine r%d r%s\n%%idefine r%[1]dd e%[2]s\n%%idefine r%[1]dw %[2]s\n", i, reg)
			fmt.Fprintf(&text, "%%idefine r%db %s\n%%idefine r%[1]dl %[2]s\n%%idefine r%dl r%[3]db\n", i, low, i+8)
			if i < 4 {
				fmt.Fprintf(&text, "%%idefine r%dh %ch\n", i, reg[0])
			}
		}
	case "smartalign":
		text.WriteString("alignmode generic\n")
	case "ifunc":
		text.WriteString("%idefine ilog2(x) (__?ilog2e?__(x))\n")
		for _, kind := range "ewfc" {
			fmt.Fprintf(&text, "%%idefine ilog2%c(x) (__?ilog2%[1]c?__(x))\n", kind)
		}
	case "fp":
		text.WriteString("%define Inf __?Infinity?__\n")
		for name := range strings.FieldsSeq("NaN QNaN SNaN float8 float16 float32 float64 float80m float80e float128l float128h") {
			fmt.Fprintf(&text, "%%define %s __?%[1]s?__\n", name)
		}
	}
	return text.String()
}

func (p *preprocessor) use(args []token) {
	name := strings.ToLower(join(p.expand(args)))
	text := standardPackage(name)
	if text == "" {
		p.a.errorf(name, "%%use %s is not supported; altreg, fp, ifunc and smartalign are", name)
	} else if !p.packages[name] {
		p.packages[name] = true
		if name == "smartalign" {
			p.a.parser.padding = paddingNamed("generic")
			if p.a.transcript != nil { // it changes align, which is no macro here
				p.a.transcript.add(p.a.at.line.shown, lex(nil, "%use smartalign"))
			}
		}
		p.runText("%use "+name, text)
	}
}

// isFunctionCall tells whether two tokens begin a call such as %eval(.
func isFunctionCall(name, next token) bool {
	if !next.is("(") {
		return false
	}
	lower := strings.ToLower(name.text[1:])
	switch lower {
	case "abs", "cond", "count", "eval", "num", "sel", "str", "strcat", "strlen", "substr", "tok":
		return true
	default:
		return strings.HasPrefix(lower, "is")
	}
}

// function returns the result of a call such as %eval(1+2).
func (p *preprocessor) function(name string, inside []token) []token {
	if !p.enter() {
		return nil
	}
	defer p.leaveExpansion()
	if test, ok := strings.CutPrefix(name, "is"); ok {
		return numberTokens(boolToInt(p.test(test, inside)))
	}
	args := splitArguments(inside, 0)
	switch name {
	case "abs":
		n := p.number(inside)
		return numberTokens(max(n, -n))
	case "num":
		return []token{quoted(p.digits(args))}
	case "count":
		return numberTokens(int64(len(args)))
	case "eval":
		var out []token
		for _, arg := range args {
			out = append(append(out, token{text: ",", kind: punctToken}), numberTokens(p.number(arg))...)
		}
		return out[1:]
	case "cond", "sel":
		choice := p.number(args[0])
		if name == "cond" {
			choice = 2 - boolToInt(choice != 0)
		}
		if choice < 1 || choice >= int64(len(args)) {
			if name == "sel" {
				p.a.warnf(warnSelRange, "%sel", "%%sel has no argument number %d", choice)
			}
			return nil
		}
		return args[choice]
	}
	return p.stringFunction(name, inside)
}

// digits reads: value [ "," [ count ] [ "," base ] ]. A positive count is exact,
// and a negative one the least.
func (p *preprocessor) digits(args [][]token) string {
	const mostDigits, largestBase = 253, 36
	settings := [3]int64{0, -1, 10}
	for i, arg := range args[:min(len(args), len(settings))] {
		if i == 0 || len(arg) > 0 {
			settings[i] = p.number(arg)
		}
	}
	value, count, base := settings[0], settings[1], settings[2]
	if base < 2 || base > largestBase || count < -mostDigits || count > mostDigits {
		p.a.errorf("%num", "%%num takes up to %d digits, and a base from 2 to %d", mostDigits, largestBase)
		return ""
	}
	text := strconv.FormatUint(uint64(value), int(base))
	text = strings.Repeat("0", max(int(max(count, -count))-len(text), 0)) + text
	if count > 0 {
		return text[len(text)-int(count):]
	}
	return text
}

// stringFunction serves both the directives and the functions that work on strings.
func (p *preprocessor) stringFunction(name string, args []token) []token {
	var result string
	switch name {
	case "strlen":
		text, _ := p.text(args, name)
		return numberTokens(int64(len(text)))
	case "tok":
		text, _ := p.text(args, "deftok")
		if p.chargeText(len(text)) {
			return lex(nil, text)
		}
	case "substr":
		result = p.substring(p.expand(args))
	case "str":
		args = p.expand(args)
		if !slices.ContainsFunc(args, func(t token) bool { return !p.chargeText(len(t.text)) }) {
			result = join(args)
		}
	default:
		var all strings.Builder
		for _, t := range p.expand(args) {
			if !t.is(",") && p.chargeText(len(t.text)) {
				text, _ := p.text([]token{t}, name)
				all.WriteString(text)
			}
		}
		result = all.String()
	}
	return []token{quoted(result)}
}

// substring reads: string [ "," ] start [ "," length ]. The start counts from 1,
// and a length of -1 reaches the end.
func (p *preprocessor) substring(args []token) string {
	text, ok := p.text(args[:min(1, len(args))], "substr")
	if !ok {
		return ""
	}
	args = args[1:]
	if len(args) > 0 && args[0].is(",") {
		args = args[1:]
	}
	bounds := splitArguments(args, 2)
	size := int64(len(text))
	start, length := min(max(p.a.evaluate(bounds[0]), 1)-1, size), int64(1)
	if len(bounds) > 1 {
		length = p.a.evaluate(bounds[1])
	}
	if length < 0 {
		length += size - start + 1
	}
	text = text[start:][:min(max(length, 0), size-start)]
	p.chargeText(len(text))
	return text
}
