package fat

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"example.com/bootlab/images/internal/filesys"
)

const (
	lowerCaseBase      = 0x08
	lowerCaseExtension = 0x10

	escapedE5     = 0x05 // stands for a name's first byte E5
	lastLongEntry = 0x40
	maxNameLength = 255
)

// longNameSlots holds the offsets of the UTF-16 units in a long-name entry.
var longNameSlots = [...]int{1, 3, 5, 7, 9, 14, 16, 18, 20, 22, 24, 28, 30}

// shortName is an 8.3 name as it is stored: padded with spaces, and with no dot.
type shortName [11]byte

func padShortName(base, extension string) (name shortName) {
	copy(name[:], "           ")
	copy(name[:8], base)
	copy(name[8:], extension)
	return name
}

func (s shortName) checksum() (sum byte) {
	for _, b := range s {
		sum = sum<<7 + sum>>1 + b
	}
	return sum
}

// text decodes the name, with the case flags that Windows NT and mtools set.
func (s shortName) text(caseFlags byte) string {
	if s[0] == escapedE5 {
		s[0] = deletedEntry
	}
	base := fromCodePage437(s[:8])
	extension := fromCodePage437(s[8:])
	if caseFlags&lowerCaseBase != 0 {
		base = strings.ToLower(base)
	}
	if caseFlags&lowerCaseExtension != 0 {
		extension = strings.ToLower(extension)
	}
	if extension == "" {
		return base
	}
	return base + "." + extension
}

func fromCodePage437(field []byte) string {
	var text strings.Builder
	for _, b := range field {
		text.WriteRune(charmap.CodePage437.DecodeByte(b))
	}
	return strings.TrimRight(text.String(), " \x00")
}

// checkName refuses what cannot be the name of one file or folder.
func checkName(name string) error {
	forbidden := func(r rune) bool { return unicode.IsControl(r) || strings.ContainsRune(`"*/:<>?\|`, r) }
	base, _, _ := strings.Cut(strings.ToUpper(name), ".")
	i := strings.IndexFunc(name, forbidden)
	switch {
	case name == "":
		return errors.New("a part of it is empty")
	case !utf8.ValidString(name):
		return errors.New("it is not UTF-8")
	case i >= 0:
		r, _ := utf8.DecodeRuneInString(name[i:])
		return fmt.Errorf("FAT does not allow %q in a name", r)
	case strings.HasSuffix(name, ".") || strings.HasSuffix(name, " "):
		return errors.New("a FAT name cannot end in a dot or a space")
	case len(utf16.Encode([]rune(name))) > maxNameLength:
		return fmt.Errorf("a FAT name is limited to %d characters", maxNameLength)
	case slices.Contains([]string{"CON", "PRN", "AUX", "NUL"}, base),
		len(base) == 4 && (base[:3] == "COM" || base[:3] == "LPT") && base[3] >= '1' && base[3] <= '9':
		return fmt.Errorf("%s is a device in DOS", base)
	}
	return nil
}

// basisName squeezes name into the 8.3 alphabet, and tells whether more than its case was lost.
func basisName(name string) (base, extension string, lossy bool) {
	squeeze := func(part string, length int) string {
		part = strings.Map(func(r rune) rune {
			switch {
			case r == ' ' || r == '.':
				return -1
			case r > '~' || strings.ContainsRune("+,;=[]", r):
				return '_'
			}
			return unicode.ToUpper(r)
		}, part)
		return part[:min(len(part), length)]
	}
	base = strings.TrimLeft(name, ". ")
	dot := strings.LastIndexByte(base, '.')
	if dot >= 0 {
		base, extension = base[:dot], base[dot+1:]
	}
	base = squeeze(base, 8)
	extension = squeeze(extension, 3)
	return base, extension, padShortName(base, extension).text(0) != strings.ToUpper(name)
}

// entriesFor counts the directory entries that name takes.
func entriesFor(name string) int {
	base, extension, _ := basisName(name)
	if padShortName(base, extension).text(0) == name {
		return 1
	}
	return 1 + filesys.DivideUp(len(utf16.Encode([]rune(name))), len(longNameSlots))
}

// shortNamer gives the files of one folder short names that differ.
type shortNamer struct {
	taken    map[shortName]bool
	lastTail map[shortName]int
}

func newShortNamer() *shortNamer {
	return &shortNamer{taken: make(map[shortName]bool), lastTail: make(map[shortName]int)}
}

// reserve keeps a name that needs no tail from becoming the short name of another file.
func (n *shortNamer) reserve(name string) {
	base, extension, lossy := basisName(name)
	if !lossy {
		n.taken[padShortName(base, extension)] = true
	}
}

func (n *shortNamer) shortName(name string) shortName {
	base, extension, lossy := basisName(name)
	basis := padShortName(base, extension)
	if !lossy {
		return basis
	}
	for {
		n.lastTail[basis]++
		tail := "~" + strconv.Itoa(n.lastTail[basis])
		short := padShortName(base[:min(len(base), 8-len(tail))]+tail, extension)
		if !n.taken[short] {
			n.taken[short] = true
			return short
		}
	}
}

// appendLongName adds the entries, if any are needed, that go before the one for short.
func appendLongName(list []byte, name string, short shortName) []byte {
	count := entriesFor(name) - 1
	units := append(utf16.Encode([]rune(name)), 0)
	for number := count; number > 0; number-- {
		entry := [entrySize]byte{0: byte(number), entryAttributes: attributeLongName, entryChecksum: short.checksum()}
		if number == count {
			entry[0] |= lastLongEntry
		}
		for i, slot := range longNameSlots {
			unit := uint16(0xFFFF)
			at := (number-1)*len(longNameSlots) + i
			if at < len(units) {
				unit = units[at]
			}
			binary.LittleEndian.PutUint16(entry[slot:], unit)
		}
		list = append(list, entry[:]...)
	}
	return list
}

// longName gathers long-name entries, which come last part first.
type longName struct {
	units    []uint16
	number   byte // of the entry read last
	checksum byte
}

func (l *longName) add(entry []byte) {
	number := entry[0] &^ lastLongEntry
	if entry[0]&lastLongEntry != 0 {
		*l = longName{checksum: entry[entryChecksum]}
	} else if number == 0 || number != l.number-1 || entry[entryChecksum] != l.checksum {
		*l = longName{}
		return
	}
	var part [len(longNameSlots)]uint16
	for i, slot := range longNameSlots {
		part[i] = binary.LittleEndian.Uint16(entry[slot:])
	}
	l.units = slices.Concat(part[:], l.units)
	l.number = number
}

// take returns the name gathered for short and the count of its entries, or none if it is broken or another file's.
func (l *longName) take(short shortName) (name string, entries int) {
	gathered := *l
	*l = longName{}
	if gathered.number != 1 || gathered.checksum != short.checksum() {
		return "", 0
	}
	units := gathered.units
	end := slices.Index(units, 0)
	if end >= 0 {
		units = units[:end]
	}
	return string(utf16.Decode(units)), len(gathered.units) / len(longNameSlots)
}

// splitPath returns the parts of a path that is to be stored.
func splitPath(path string) ([]string, error) {
	parts := strings.Split(strings.TrimPrefix(path, "/"), "/")
	if len(parts) > filesys.MaxDepth {
		return nil, fmt.Errorf("cannot store %q: it is over the limit of %d folders deep", path, filesys.MaxDepth)
	}
	for _, part := range parts {
		if err := checkName(part); err != nil {
			return nil, fmt.Errorf("cannot store the name %q: %w", path, err)
		}
	}
	return parts, nil
}

// noLabel is what the parameter block has for a volume without a label.
func noLabel() shortName { return padShortName("NO NAME", "") }

// parseLabel returns a volume's name as it is stored, in upper case.
func parseLabel(text string) (shortName, error) {
	label := padShortName("", "")
	for _, r := range text {
		if r < ' ' || r > '~' || strings.ContainsRune(`"*+,./:;<=>?[\]|`, r) {
			return label, fmt.Errorf("the label %q has %q, which FAT does not allow in one", text, r)
		}
	}
	if len(text) > len(label) {
		return label, fmt.Errorf("the label %q is over FAT's limit of %d characters", text, len(label))
	}
	if strings.HasPrefix(text, " ") {
		return label, fmt.Errorf("the label %q begins with a space, which FAT does not allow", text)
	}
	copy(label[:], strings.ToUpper(text))
	return label, nil
}
