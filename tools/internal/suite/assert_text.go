package suite

import (
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"strings"

	"example.com/bootlab/images"
)

// subject is a text that a script asserts on.
type subject struct {
	name string
	read func(*session) (string, error)
	// exact makes `is "TEXT"` compare byte for byte.
	exact bool
}

// screen TEST
func (p *parser) screen() action {
	return p.textTest(subject{name: "the screen", read: func(s *session) (string, error) {
		rows, err := s.textRows()
		return strings.TrimLeft(strings.Join(rows, "\n"), "\n"), err
	}})
}

// row N TEST
func (p *parser) row() action {
	n := p.number(255)
	return p.textTest(subject{name: fmt.Sprintf("row %d", n), read: func(s *session) (string, error) {
		rows, err := s.textRows()
		height := len(s.pc.Screen().Rows)
		if err == nil && n >= height {
			return "", fmt.Errorf("there is no row %d: the screen has rows 0 to %d", n, height-1)
		}
		if n >= len(rows) {
			return "", err
		}
		return rows[n], err
	}})
}

func (s *session) textRows() ([]string, error) {
	screen := s.pc.Screen()
	if len(screen.Rows) == 0 {
		return nil, errors.New("the screen is in a graphics mode, and has no text; use picture or pixel")
	}
	rows := rowsOf(screen)
	for i := range rows {
		rows[i] = strings.TrimRight(rows[i], " ")
	}
	return rows, nil
}

// CHANNEL TEST
func channelParser(c channel) func(*parser) action {
	name := "the output"
	if c != output {
		name = "the " + channelNames[c] + " output"
	}
	return func(p *parser) action {
		return p.textTest(subject{name: name, read: func(s *session) (string, error) { return string(s.said[c]), nil }})
	}
}

// file NAME [on IMAGE] ( exists | missing | TEST )
func (p *parser) diskFile() action {
	name := p.someText()
	chosen := p.chosenDisk()
	read := func(s *session) (string, error) {
		disk, err := chosen(s)
		if err != nil {
			return "", err
		}
		volume, err := images.OpenVolume(disk.image)
		if err != nil {
			return "", fmt.Errorf("cannot look for %s on the disk: %w", name, err)
		}
		data, err := volume.ReadFile(strings.ReplaceAll(name, `\`, "/"))
		return string(data), err
	}
	wanted := p.keyword("exists", "missing")
	if wanted == "" {
		return p.textTest(subject{name: "the file " + name, read: read, exact: true})
	}
	return func(s *session) error {
		_, err := read(s)
		switch {
		case err == nil && wanted == "missing":
			s.failf(s.place(), "the file %s is on the disk", name)
		case err != nil && (wanted == "exists" || !errors.Is(err, fs.ErrNotExist)):
			s.failf(s.place(), "%v", err)
		}
		return nil
	}
}

// TEST = contains TEXT | lacks TEXT | matches REGEXP | is TEXT | is BLOCK
func (p *parser) textTest(of subject) action {
	var check func(s *session, text string)
	search := func(holds func(text string) bool, otherwise string) {
		check = func(s *session, text string) {
			if holds(text) {
				return
			}
			otherwise := of.name + " " + otherwise
			if strings.TrimSpace(text) == "" {
				s.failf(s.place(), "%s: it is empty", otherwise)
			} else {
				s.fail(Finding{Place: s.place(), Message: otherwise, Seen: lastLines(text)})
			}
		}
	}
	verb := p.keyword("contains", "lacks", "matches", "is")
	switch {
	case verb == "contains":
		part := p.someText()
		search(func(text string) bool { return strings.Contains(text, part) }, "does not contain "+quote(part))
	case verb == "lacks":
		part := p.someText()
		search(func(text string) bool { return !strings.Contains(text, part) }, "contains "+quote(part))
	case verb == "matches":
		w := p.next()
		pattern, err := regexp.Compile(w.text)
		if err == nil {
			pattern, err = regexp.Compile("(?m)" + w.text)
		}
		if err != nil {
			p.failAt(w, "%v", err)
		} else if pattern.MatchString("") && !strings.ContainsAny(w.text, `^$\`) {
			p.failAt(w, "this pattern matches any text, since it may match nothing; anchor it with ^ and $")
		}
		search(func(text string) bool { return pattern.MatchString(text) }, "does not match "+quote(w.text))
	case verb == "is" && len(p.words) > 0:
		want := p.next().text
		check = func(s *session, text string) { s.expectText(of, want, text) }
	case verb == "is":
		want := p.block()
		check = func(s *session, text string) { s.expectBlock(of, want, text) }
	default:
		p.misuse(p.next())
	}
	return func(s *session) error {
		text, err := of.read(s)
		if err == nil {
			check(s, text)
		}
		return err
	}
}

func (s *session) expectText(of subject, want, got string) {
	if !of.exact {
		want, got = comparableForms([]byte(want), []byte(got))
	}
	s.expectSame(s.place(), of.name, want, got)
}

func (s *session) expectBlock(of subject, expected block, actual string) {
	want, got := comparableForms([]byte(expected.text), []byte(actual))
	if want != got && s.Update && !s.inQEMU && !isBinary([]byte(got)) {
		s.edits = append(s.edits, block{expected.first, expected.last, got})
		return
	}
	s.expectSame(s.place(), of.name, want, got)
}

func (t *testRun) expectSame(place, what, want, got string) {
	switch {
	case want != got:
		t.fail(Finding{Place: place, Message: what + " differs", Sides: compareTexts(want, got)})
	case t.Illustrate:
		t.matched(Finding{Place: place, Message: visible(what) + " is as expected", Sides: compareTexts(want, got)})
	}
}
