package lower

import (
	_ "embed" // for the library
	"strings"
)

//go:embed runtime.s4
var sharedLibrary string

// Every name in a library starts with one of these.
const (
	namePrefix   = "rt_"
	definePrefix = "RT_"
)

// A unit is what the linker keeps or drops: a #define, a global, or a function
// with its comment and data.
type unit struct {
	name     string
	lines    []string
	function bool
}

// link returns the units that needed names, and those that they use in turn,
// whose names it adds to needed.
func link(libraries []string, needed, features map[string]bool) (declarations, functions string) {
	var units []unit
	for _, library := range libraries {
		for paragraph := range strings.SplitSeq(strings.ReplaceAll(library, "\r", ""), "\n\n") {
			units = appendUnits(units, enabledLines(paragraph, features))
		}
	}
	kept := make([]bool, len(units))
	for again := true; again; {
		again = false
		for i, u := range units {
			if kept[i] || !needed[u.name] {
				continue
			}
			kept[i], again = true, true
			for _, line := range u.lines {
				code, _, _ := strings.Cut(line, ";")
				eachRuntimeName(code, func(name string) { needed[name] = true })
			}
		}
	}
	var before, after strings.Builder
	for i, u := range units {
		switch {
		case kept[i] && u.function:
			after.WriteString("\n" + strings.Join(u.lines, "\n") + "\n")
		case kept[i]:
			before.WriteString(u.lines[0] + "\n")
		}
	}
	return before.String(), after.String()
}

func enabledLines(paragraph string, features map[string]bool) []string {
	var lines []string
	enabled := true
	for line := range strings.SplitSeq(strings.TrimSpace(paragraph), "\n") {
		feature, conditional := strings.CutPrefix(strings.TrimSpace(line), ";if ")
		switch {
		case conditional:
			enabled = features[feature]
		case strings.TrimSpace(line) == ";end":
			enabled = true
		case enabled:
			lines = append(lines, line)
		}
	}
	return lines
}

// appendUnits reads a paragraph: one function, or any number of declarations.
func appendUnits(units []unit, lines []string) []unit {
	for _, line := range lines {
		code, _, _ := strings.Cut(line, ";")
		words := strings.Fields(code)
		switch {
		case len(words) == 0:
		case words[0] == "function":
			return append(units, unit{name: words[1], lines: lines, function: true})
		case words[0] == "global":
			units = append(units, unit{name: words[len(words)-1], lines: []string{line}})
		case words[0] == "#define":
			units = append(units, unit{name: words[1], lines: []string{line}})
		}
	}
	return units
}

func eachRuntimeName(code string, visit func(name string)) {
	for i := 0; i < len(code); i++ {
		if !strings.HasPrefix(code[i:], namePrefix) && !strings.HasPrefix(code[i:], definePrefix) {
			continue
		}
		start := i
		for i < len(code) && IsNameByte(code[i]) {
			i++
		}
		visit(code[start:i])
	}
}
