package iso

import (
	"bytes"
	"iter"
	"slices"

	"example.com/bootlab/images/internal/filesys"
)

// Rock Ridge (IEEE P1282) keeps its fields in the system use area of a record, as SUSP (IEEE P1281) lays
// them out: two letters, a length, a version and a body.
const (
	fieldHeaderSize  = 4
	sharingCheck     = "\xBE\xEF" // begins the body of SP, in the root's first record
	nameContinues    = 1
	continuationSize = fieldHeaderSize + 3*8
)

func field(signature string, body ...[]byte) []byte {
	data := slices.Concat(body...)
	return slices.Concat([]byte(signature), []byte{byte(fieldHeaderSize + len(data)), 1}, data)
}

// nameFields hold a name of any length.
func nameFields(name string) (data []byte) {
	const maxPart = 250
	for len(name) > maxPart {
		data = append(data, field("NM", []byte{nameContinues}, []byte(name[:maxPart]))...)
		name = name[maxPart:]
	}
	return append(data, field("NM", []byte{0}, []byte(name))...)
}

// modeField gives a file to root, and lets anyone read it.
func modeField(n *node) []byte {
	const folderMode, fileMode = 0o040755, 0o100644
	if !n.folder {
		return field("PX", both32(fileMode), both32(1), both32(0), both32(0))
	}
	links := int64(2)
	for _, child := range n.children {
		if child.folder {
			links++
		}
	}
	return field("PX", both32(folderMode), both32(links), both32(0), both32(0))
}

// extensionField announces Rock Ridge.
func extensionField() []byte {
	const id, description = "RRIP_1991A", "ROCK RIDGE"
	return field("ER", []byte{byte(len(id)), byte(len(description)), 0, 1}, []byte(id+description))
}

func (v *Volume) findRockRidge() bool {
	root, err := v.self(v.root)
	if err != nil {
		return false // a listing reports it
	}
	for signature, body := range v.fields(root.systemUse()) {
		if signature == "SP" && len(body) > len(sharingCheck) && bytes.HasPrefix(body, []byte(sharingCheck)) {
			v.skip = int(body[len(sharingCheck)])
			return true
		}
	}
	return false
}

// fields decodes a system use area, and those that continue it. It stops at damage.
func (v *Volume) fields(area []byte) iter.Seq2[string, []byte] {
	const maxAreas = 8
	return func(yield func(string, []byte) bool) {
		for range maxAreas {
			var next []byte
			for len(area) >= fieldHeaderSize && area[2] >= fieldHeaderSize && int(area[2]) <= len(area) {
				signature := string(area[:2])
				body := area[fieldHeaderSize:area[2]]
				if signature == "CE" && area[2] >= continuationSize {
					offset := number32(body)*BlockSize + number32(body[8:])
					next, _ = filesys.ReadWithin(v.image, offset, min(number32(body[16:]), BlockSize))
				}
				if !yield(signature, body) {
					return
				}
				area = area[area[2]:]
			}
			area = next
		}
	}
}

// applyRockRidge completes an entry. It reports false for a deep folder that was moved here, and is listed where it belongs.
func (v *Volume) applyRockRidge(e *filesys.Entry, r record) bool {
	area := r.systemUse()
	var name []byte
	for signature, body := range v.fields(area[min(v.skip, len(area)):]) {
		switch {
		case signature == "RE":
			return false
		case signature == "NM" && len(body) > 0:
			name = append(name, body[1:]...)
		case signature == "CL" && len(body) >= 4:
			e.Folder = true
			e.Size = 0
			e.Start = number32(body)
		case signature == "SL":
			e.Link = true
			e.Unreadable = "it is a symbolic link"
		case signature == "ZF":
			e.Unreadable = "it is compressed with zisofs"
		}
	}
	if len(name) > 0 {
		e.Name = string(name)
	}
	return true
}
