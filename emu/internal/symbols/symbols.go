// Package symbols finds the function and the source line of code in a running
// guest. It compares memory with the user's files, since several programs may
// use one address, and a higher-half kernel starts at another than its own.
package symbols

import (
	"slices"
	"sort"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu/internal/cpu"
)

// Location is a place in the user's code. The zero value is an unknown one.
type Location struct {
	// Addr is the address as linked.
	Addr uint64
	// Info is the file that knows it, or nil.
	Info *source.DebugInfo
	// Object is that file, if it is an ELF file.
	Object *source.Object
	// Differs tells that memory holds other bytes there than the file.
	Differs bool

	start uint64 // of the section
}

// Call is a function and the line that it has reached. Either may be unknown.
type Call struct {
	Function string
	Pos      source.Pos
}

// Locate finds the code at a linear address. With a nil CPU it takes the address as linked, and the files on trust.
func Locate(c *cpu.CPU, debug *source.DebugInfo, addr uint64) Location {
	if debug == nil {
		return Location{}
	}
	own := source.DebugInfo{Lines: debug.Lines}
	if _, known := own.PosAt(addr); known || debug.FunctionAt(addr) != nil {
		return Location{Addr: addr, Info: debug}
	}
	var doubtful Location
	for _, object := range debug.Objects {
		for _, section := range object.Info().Sections {
			offset := addr - section.Addr
			if offset >= section.Size {
				continue
			}
			found := Location{Addr: addr, Info: object.Info(), Object: object, start: section.Addr}
			if c == nil || section.Bytes == nil || !differs(c, addr, section.Bytes, offset) {
				return found
			}
			if doubtful.Info == nil {
				doubtful = found
				doubtful.Differs = true
			}
		}
	}
	early := locateLoaded(c, debug, addr)
	if early.Info != nil {
		return early
	}
	return doubtful
}

// locateLoaded finds code that runs at its physical address, and not where it was linked.
func locateLoaded(c *cpu.CPU, debug *source.DebugInfo, addr uint64) Location {
	if c == nil || addr >= higherHalf {
		return Location{}
	}
	for found, section := range movedSections(debug) {
		offset := addr - section.Load
		if offset < uint64(len(section.Bytes)) && holds(c, addr, section.Bytes, offset) {
			found.Addr, found.start = section.Addr+offset, section.Addr
			return found
		}
	}
	return Location{}
}

// Function returns the function around the place, or nil.
func (l Location) Function() *source.Symbol {
	if l.Info == nil {
		return nil
	}
	return l.Info.FunctionAt(l.Addr)
}

// Labels returns up to count labels before the place, the nearest first. It stops at a function or a variable.
func (l Location) Labels(count int) (labels []*source.Symbol) {
	if l.Info == nil {
		return nil
	}
	all := l.Info.Symbols
	after := sort.Search(len(all), func(i int) bool { return all[i].Addr > l.Addr })
	for i := after - 1; i >= 0 && len(labels) < count && all[i].Addr >= l.start && all[i].Kind == source.Label; i-- {
		labels = append(labels, &all[i])
	}
	return labels
}

// Calls returns the function at the place, and those that it was inlined in, the innermost first. There is always one.
func (l Location) Calls() []Call {
	var innermost Call
	var outer []Call
	if l.Info != nil {
		own := source.DebugInfo{Lines: l.Info.Lines}
		innermost.Pos, _ = own.PosAt(l.Addr)
	}
	function := l.Function()
	if function == nil {
		for _, label := range l.Labels(1) {
			innermost.Function = label.Name
		}
		return []Call{innermost}
	}
	innermost.Function = function.Name
	for inlined := function.Inlined; ; {
		i := slices.IndexFunc(inlined, func(in source.Inlined) bool { return l.Addr-in.Addr < in.Size })
		if i < 0 {
			break
		}
		outer = append(outer, Call{innermost.Function, inlined[i].Call})
		innermost.Function = inlined[i].Name
		inlined = inlined[i].Inlined
	}
	slices.Reverse(outer)
	return append([]Call{innermost}, outer...)
}

// Lookup finds a symbol by its name.
func Lookup(debug *source.DebugInfo, name string) (source.Symbol, bool) {
	for info := range debug.All() {
		for _, symbol := range info.Symbols {
			if symbol.Name == name {
				return symbol, true
			}
		}
	}
	return source.Symbol{}, false
}
