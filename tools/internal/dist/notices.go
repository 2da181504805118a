package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// A component is other people's code that is linked into the binary.
type component struct{ title, folder string }

// notices returns the licences of all that the platform's binary is linked from.
func (p platform) notices() (member, error) {
	components, err := p.components()
	if err != nil {
		return member{}, err
	}
	text := []byte("This binary of bootlab contains the following software, under these terms.\n")
	for _, c := range components {
		terms, err := c.terms()
		if err != nil {
			return member{}, err
		}
		rule := strings.Repeat("=", len(c.title))
		text = fmt.Appendf(text, "\n\n%s\n%s\n%s", c.title, rule, terms)
	}
	return member{name: "THIRD-PARTY-NOTICES.txt", mode: 0o644, data: text}, nil
}

// components returns Go itself, and then the modules in the order of their names.
func (p platform) components() ([]component, error) {
	toolchain, err := p.goCommand("env", "GOVERSION", "GOROOT").Output()
	if err != nil {
		return nil, fmt.Errorf("asking for Go's folder: %w", err)
	}
	version, root, _ := strings.Cut(strings.TrimSpace(string(toolchain)), "\n")
	components := []component{{"Go's runtime and standard library, " + version, root}}

	const format = "{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}}\t{{.Dir}}{{end}}{{end}}"
	listing, err := p.goCommand("list", "-deps", "-f", format, mainPackage).Output()
	if err != nil {
		return nil, fmt.Errorf("listing the modules for %s/%s: %w", p.system, p.arch, err)
	}
	for _, line := range slices.Compact(slices.Sorted(strings.Lines(string(listing)))) {
		if title, folder, ok := strings.Cut(strings.TrimSpace(line), "\t"); ok {
			components = append(components, component{title, folder})
		}
	}
	return components, nil
}

// terms returns the component's licence, with any notices and patent grants beside it.
func (c component) terms() ([]byte, error) {
	licence := regexp.MustCompile(`(?i)^(licen[cs]e|copying)([-.].*)?$`)
	addition := regexp.MustCompile(`(?i)^(notice|patents)(\.txt|\.md)?$`)
	entries, err := os.ReadDir(c.folder)
	if err != nil {
		return nil, err
	}
	var terms []byte
	licensed := false
	for _, entry := range entries {
		name := entry.Name()
		isLicence := licence.MatchString(name) && filepath.Ext(name) != ".go"
		if entry.IsDir() || !isLicence && !addition.MatchString(name) {
			continue
		}
		text, err := os.ReadFile(filepath.Join(c.folder, name))
		if err != nil {
			return nil, err
		}
		terms = fmt.Appendf(terms, "\n%s", text)
		licensed = licensed || isLicence
	}
	if !licensed {
		return nil, fmt.Errorf("%s has no LICENSE or COPYING file in %s, so it cannot be shipped", c.title, c.folder)
	}
	return terms, nil
}
