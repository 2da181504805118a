package source

import (
	"debug/dwarf"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
)

// dwarfReader adds an object's lines and inlined calls to what it knows.
type dwarfReader struct {
	*Object
	data   *dwarf.Data
	folder string            // the current one
	paths  map[string]string // as they are shown
	names  map[dwarf.Offset]string
	files  []*dwarf.LineFile // of the current compilation unit
}

func (o *Object) readDWARF() error {
	if o.ELF.Section(".debug_info") == nil && o.ELF.Section(".zdebug_info") == nil {
		return nil
	}
	data, err := o.ELF.DWARF()
	if err == nil {
		r := dwarfReader{Object: o, data: data, paths: map[string]string{}, names: map[dwarf.Offset]string{}}
		r.folder, _ = os.Getwd() // without it, paths stay absolute
		err = r.readEntries()
	}
	if err != nil {
		return fmt.Errorf("cannot read the DWARF: %w", err)
	}
	return nil
}

// readEntries goes through the tree in order, so that each inlined call comes after the one that holds it.
func (r *dwarfReader) readEntries() error {
	var damage error
	entries := r.data.Reader()
	for left := r.mostEntries(); left > 0; left-- {
		entry, err := entries.Next()
		if entry == nil || err != nil {
			return errors.Join(damage, err)
		}
		switch entry.Tag {
		case dwarf.TagCompileUnit, dwarf.TagSkeletonUnit:
			err = r.readLines(entry)
		case dwarf.TagInlinedSubroutine:
			err = r.readInlined(entry)
		default:
		}
		if damage == nil {
			damage = err
		}
	}
	return errors.New("an entry has no end")
}

// mostEntries allows one for each byte. At a number that is cut short, debug/dwarf returns empty entries for ever.
func (r *dwarfReader) mostEntries() (count uint64) {
	for _, section := range r.ELF.Sections {
		if section.Name == ".debug_info" || section.Name == ".zdebug_info" {
			count += section.Size
		}
	}
	return count
}

// linked reports whether the linker has kept the code at an address. It leaves the lines of the rest at 0.
func (r *dwarfReader) linked(addr uint64) bool {
	return slices.ContainsFunc(r.info.Sections, func(s Section) bool { return r.moved(addr)-s.Addr < s.Size })
}

func (r *dwarfReader) readLines(unit *dwarf.Entry) error {
	r.files = nil
	table, err := r.data.LineReader(unit)
	if table == nil || err != nil {
		return err
	}
	previous := dwarf.LineEntry{EndSequence: true}
	kept := false
	for {
		var row dwarf.LineEntry
		if err := table.Next(&row); err != nil {
			r.files = table.Files()
			if errors.Is(err, io.EOF) {
				return nil
			}
			return err
		}
		if previous.EndSequence {
			kept = r.linked(row.Address)
		} else if kept && previous.File != nil && previous.Line > 0 && row.Address > previous.Address {
			pos := Pos{File: r.path(previous.File), Line: previous.Line}
			r.info.Lines = append(r.info.Lines, Line{Addr: r.moved(previous.Address), Size: row.Address - previous.Address, Pos: pos})
		}
		previous = row
	}
}

// path names a file from the current folder, if it is inside that.
func (r *dwarfReader) path(file *dwarf.LineFile) string {
	path, known := r.paths[file.Name]
	if known {
		return path
	}
	path = filepath.Clean(file.Name)
	relative, err := filepath.Rel(r.folder, path)
	if err == nil && filepath.IsLocal(relative) {
		path = relative
	}
	r.paths[file.Name] = path
	return path
}

func (r *dwarfReader) readInlined(entry *dwarf.Entry) error {
	call := Inlined{Name: r.name(entry)}
	file, _ := entry.Val(dwarf.AttrCallFile).(int64)
	line, _ := entry.Val(dwarf.AttrCallLine).(int64)
	if file >= 0 && file < int64(len(r.files)) && r.files[file] != nil {
		call.Call = Pos{File: r.path(r.files[file]), Line: int(line)}
	}
	ranges, err := r.data.Ranges(entry)
	for _, bounds := range ranges {
		call.Addr, call.Size = r.moved(bounds[0]), bounds[1]-bounds[0]
		function := r.info.FunctionAt(call.Addr)
		if function != nil && bounds[1] > bounds[0] {
			nest(&function.Inlined, call)
		}
	}
	return err
}

// nest puts a call inside the innermost of those that hold its code.
func nest(calls *[]Inlined, call Inlined) {
	for {
		outer := slices.IndexFunc(*calls, func(c Inlined) bool { return call.Addr-c.Addr < c.Size })
		if outer < 0 {
			*calls = append(*calls, call)
			return
		}
		calls = &(*calls)[outer].Inlined
	}
}

// name returns that of the function which was inlined.
func (r *dwarfReader) name(call *dwarf.Entry) string {
	origin, _ := call.Val(dwarf.AttrAbstractOrigin).(dwarf.Offset)
	if r.names[origin] == "" {
		r.names[origin] = r.nameAt(origin)
	}
	return r.names[origin]
}

// nameAt follows a function's entry to its declaration. A mangled name is preferred, since it has the namespace.
func (r *dwarfReader) nameAt(offset dwarf.Offset) string {
	const longestChain = 4
	name := "??"
	for range longestChain {
		entries := r.data.Reader()
		entries.Seek(offset)
		entry, err := entries.Next()
		if entry == nil || err != nil {
			break
		}
		if mangled, ok := entry.Val(dwarf.AttrLinkageName).(string); ok {
			return sourceName(mangled)
		}
		if plain, ok := entry.Val(dwarf.AttrName).(string); ok {
			name = plain
		}
		next, ok := entry.Val(dwarf.AttrSpecification).(dwarf.Offset)
		if !ok {
			next, ok = entry.Val(dwarf.AttrAbstractOrigin).(dwarf.Offset)
		}
		if !ok {
			break
		}
		offset = next
	}
	return name
}
