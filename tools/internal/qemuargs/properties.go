package qemuargs

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// splitAtCommas cuts an option's value into its parts. Two commas stand for one within a part.
func splitAtCommas(text string) []string {
	var parts []string
	var part strings.Builder
	for i := 0; i < len(text); i++ {
		switch {
		case strings.HasPrefix(text[i:], ",,"):
			part.WriteByte(',')
			i++
		case text[i] == ',':
			parts = append(parts, part.String())
			part.Reset()
		default:
			part.WriteByte(text[i])
		}
	}
	if part.Len() > 0 {
		parts = append(parts, part.String())
	}
	return parts
}

// properties are the KEY=VALUE parts of an option. Reading one removes it, so that those left over can be named.
type properties struct {
	values map[string]string
	err    error // the first value that could not be read
}

// parseProperties takes a first part with no key as the value of implied. Another is KEY for KEY=on, or noKEY for KEY=off.
func parseProperties(text, implied string) *properties {
	values := map[string]string{}
	for i, part := range splitAtCommas(text) {
		key, value, hasKey := strings.Cut(part, "=")
		switch {
		case hasKey:
			values[key] = value
		case i == 0 && implied != "":
			values[implied] = part
		case strings.HasPrefix(part, "no"):
			values[part[len("no"):]] = "off"
		default:
			values[part] = "on"
		}
	}
	return &properties{values: values}
}

func (ps *properties) has(key string) bool {
	_, given := ps.values[key]
	return given
}

func (ps *properties) text(key string) string {
	value := ps.values[key]
	delete(ps.values, key)
	return value
}

func (ps *properties) isOn(key string, usual bool) bool {
	if !ps.has(key) {
		return usual
	}
	value := ps.text(key)
	switch value {
	case "on", "yes", "true", "y":
		return true
	case "off", "no", "false", "n":
		return false
	}
	ps.err = cmp.Or(ps.err, fmt.Errorf("%s takes on or off, not %q", key, value))
	return usual
}

// number reads one of up to 16 bits.
func (ps *properties) number(key string, usual int) int {
	if !ps.has(key) {
		return usual
	}
	value := ps.text(key)
	n, err := strconv.ParseUint(value, 0, 16)
	if err != nil {
		ps.err = cmp.Or(ps.err, fmt.Errorf("%s takes a number from 0 to 0xffff, not %q", key, value))
		return usual
	}
	return int(n)
}

// accept removes the keys that change nothing here.
func (ps *properties) accept(keys string) {
	for key := range strings.FieldsSeq(keys) {
		delete(ps.values, key)
	}
}

// finish warns of the properties that nobody has read.
func (p *parser) finish(ps *properties) error {
	if len(ps.values) > 0 {
		p.warn("bootlab does without %s", strings.Join(slices.Sorted(maps.Keys(ps.values)), ", "))
	}
	return ps.err
}

func asksForHelp(value string) bool { return value == "help" || value == "?" }
