package iso

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"example.com/bootlab/images/internal/filesys"
)

// A CD has two hierarchies of folders over the same files.
type hierarchy int

const (
	primary hierarchy = iota // 8.3 names, and Rock Ridge
	joliet
	hierarchies
)

// node is a file or folder on its way to the CD.
type node struct {
	name     string
	data     []byte
	folder   bool
	parent   *node
	children []*node // in the order given
	byName   map[string]*node

	id     [hierarchies]identifier
	extent [hierarchies]extent
}

// identifier is a name in one hierarchy's alphabet.
type identifier struct{ base, extension string }

func newTree(files []filesys.File) (*node, error) {
	root := &node{folder: true}
	root.parent = root
	for _, f := range files {
		if _, err := root.add(f); err != nil {
			return nil, fmt.Errorf("cannot store %q: %w", f.Path, err)
		}
	}
	return root, nil
}

func (n *node) add(f filesys.File) (*node, error) {
	parts := strings.Split(strings.TrimPrefix(f.Path, "/"), "/")
	if len(parts) > filesys.MaxDepth {
		return nil, fmt.Errorf("it is over the limit of %d folders deep", filesys.MaxDepth)
	}
	at := n
	for i, part := range parts {
		if err := checkName(part); err != nil {
			return nil, err
		}
		folder := f.Folder || i < len(parts)-1
		child := at.byName[part]
		switch {
		case child == nil:
			child = &node{name: part, folder: folder, parent: at}
			if at.byName == nil {
				at.byName = make(map[string]*node)
			}
			at.byName[part] = child
			at.children = append(at.children, child)
		case !folder || !child.folder:
			return nil, fmt.Errorf("the CD already has %q; give it another name", part)
		}
		at = child
	}
	at.data = f.Data
	return at, nil
}

func checkName(name string) error {
	const maxNameSize = 255
	switch {
	case name == "":
		return errors.New("a part of its name is empty")
	case name == "." || name == "..":
		return fmt.Errorf("%q cannot be a name", name)
	case !utf8.ValidString(name):
		return errors.New("its name is not UTF-8")
	case strings.ContainsFunc(name, unicode.IsControl):
		return errors.New("its name has a control character")
	case len(name) > maxNameSize:
		return fmt.Errorf("a name on a CD is limited to %d bytes", maxNameSize)
	}
	return nil
}

// nameChildren gives all that is under n identifiers that differ, even to a reader that ignores case.
func (n *node) nameChildren(h hierarchy) {
	taken := make(map[identifier]bool)
	lastTail := make(map[identifier]int)
	for _, child := range n.children {
		id := h.identify(child, "")
		basis := id.upper()
		for taken[id.upper()] {
			lastTail[basis]++
			id = h.identify(child, "_"+strconv.Itoa(lastTail[basis]))
		}
		taken[id.upper()] = true
		child.id[h] = id
		child.nameChildren(h)
	}
}

func (id identifier) upper() identifier {
	return identifier{strings.ToUpper(id.base), strings.ToUpper(id.extension)}
}

// identify squeezes a name into the hierarchy's alphabet and length, with tail at the end of its base.
func (h hierarchy) identify(n *node, tail string) identifier {
	const (
		plainBase, plainExtension   = 8, 3
		jolietName, jolietExtension = 64, 16
	)
	base, extension := n.name, ""
	dot := strings.LastIndexByte(base, '.')
	if dot > 0 && dot < len(base)-1 && (h == joliet || !n.folder) {
		base, extension = base[:dot], base[dot+1:]
	}
	if h == primary {
		return identifier{squeeze(base, plainBase-len(tail), plainLetter) + tail, squeeze(extension, plainExtension, plainLetter)}
	}
	room := jolietName - len(tail)
	if extension != "" {
		extension = squeeze(extension, max(jolietExtension, room-1-utf8.RuneCountInString(base)), jolietLetter)
		room -= 1 + utf8.RuneCountInString(extension)
	}
	return identifier{squeeze(base, room, jolietLetter) + tail, extension}
}

func squeeze(text string, length int, letter func(rune) rune) string {
	runes := []rune(strings.Map(letter, text))
	return string(runes[:min(len(runes), length)])
}

func plainLetter(r rune) rune {
	if r < utf8.RuneSelf && (unicode.IsLetter(r) || unicode.IsDigit(r)) {
		return unicode.ToUpper(r)
	}
	return '_'
}

func jolietLetter(r rune) rune {
	if utf16.RuneLen(r) > 1 || strings.ContainsRune(`*/:;?\`, r) {
		return '_'
	}
	return r
}

// storedName is the name in a record or a path table.
func (h hierarchy) storedName(n *node) []byte {
	id := n.id[h]
	switch {
	case n.parent == n:
		return []byte(selfName)
	case h == joliet && id.extension == "":
		return h.encode(id.base)
	case h == joliet:
		return h.encode(id.base + "." + id.extension)
	case n.folder:
		return h.encode(id.base)
	}
	return h.encode(id.base + "." + id.extension + ";1")
}

func (h hierarchy) encode(text string) []byte {
	if h == primary {
		return []byte(text)
	}
	var data []byte
	for _, r := range text {
		data = be.AppendUint16(data, uint16(r))
	}
	return data
}

// sorted returns a folder's children in the order of their records.
func (n *node) sorted(h hierarchy) []*node {
	return slices.SortedFunc(slices.Values(n.children), func(a, b *node) int {
		return cmp.Or(strings.Compare(a.id[h].base, b.id[h].base), strings.Compare(a.id[h].extension, b.id[h].extension))
	})
}

// folders returns n and all the folders under it, in the order of a path table.
func (n *node) folders(h hierarchy) []*node {
	all := []*node{n}
	for i := 0; i < len(all); i++ {
		for _, child := range all[i].sorted(h) {
			if child.folder {
				all = append(all, child)
			}
		}
	}
	return all
}
