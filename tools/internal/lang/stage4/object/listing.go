package object

import (
	"fmt"
	"slices"
	"strings"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/asm/x86"
)

// listed is an instruction, or some data, at an offset in the code.
type listed struct {
	offset, size int
	inst         x86.Inst // Op is INVALID for data
}

// Assembly returns the code as NASM text with the source lines as comments.
// It assembles to the same bytes.
func (l *Linked) Assembly() string {
	items := l.decode()
	names, comments := l.labelNames(items), l.comments()
	var out strings.Builder
	if l.buffer.mode == x86.Mode64 {
		fmt.Fprintf(&out, "\tbits 64\n\torg %#x\n", l.Origin)
	} else {
		fmt.Fprintf(&out, "\tcpu 8086\n; Loaded at linear address %#x.\n", l.Origin)
	}
	for _, item := range items {
		out.WriteString(comments[item.offset])
		for _, name := range names[item.offset] {
			out.WriteString(name + ":\n")
		}
		out.WriteString("\t" + l.text(item, names) + "\n")
	}
	for _, name := range names[len(l.Code)] {
		out.WriteString(name + ":\n")
	}
	return out.String()
}

func (l *Linked) decode() []listed {
	const bytesPerLine = 16
	var items []listed
	at := 0
	for _, data := range append(slices.Clip(l.buffer.data), span{l.buffer.here(), l.buffer.here()}) {
		for start := int(l.offset(data.start)); at < start; at += items[len(items)-1].size {
			inst, err := x86.Decode(l.Code[at:start], l.buffer.mode)
			if err != nil {
				inst = x86.Inst{Len: 1}
			}
			items = append(items, listed{at, int(inst.Len), inst})
		}
		for end := int(l.offset(data.end)); at < end; at += items[len(items)-1].size {
			items = append(items, listed{offset: at, size: min(end-at, bytesPerLine)})
		}
	}
	return items
}

// target returns the offset that a jump or call goes to.
func (l *Linked) target(item listed) (offset int, ok bool) {
	arg := item.inst.Args[0]
	switch {
	case arg.Kind == x86.FarArg:
		return int(arg.Selector)<<4 + int(uint16(arg.Value)) - int(l.Origin), true
	case arg.Kind != x86.RelArg:
		return 0, false
	case l.buffer.mode == x86.Mode64:
		return item.offset + item.size + int(arg.Value), true
	}
	// A near jump wraps within its segment.
	base := 0
	for _, segment := range l.buffer.segments {
		start := int(l.offset(segment))
		if start <= item.offset {
			base = start &^ 15
		}
	}
	return base + int(uint16(item.offset+item.size+int(arg.Value)-base)), true
}

// labelNames gives names by offset. An underscore keeps the program's own
// apart from NASM's words.
func (l *Linked) labelNames(items []listed) map[int][]string {
	names := map[int][]string{}
	for _, s := range l.buffer.symbols {
		offset := int(l.offset(s.position))
		names[offset] = append(names[offset], "_"+s.Name)
	}
	for _, item := range items {
		to, ok := l.target(item)
		if ok && names[to] == nil {
			names[to] = []string{fmt.Sprintf("at_%x", l.Origin+uint64(to))}
		}
	}
	return names
}

func (l *Linked) comments() map[int]string {
	comments, last := map[int]string{}, ""
	for _, note := range l.buffer.lines {
		s := note.statement
		if s == nil {
			continue
		}
		// NASM would join a comment that ends in a backslash to the next line.
		comment := "; " + strings.TrimRight(source.Printable(strings.TrimSpace(s.Text)), `\ `)
		if s.Pos.Line != 0 {
			comment = fmt.Sprintf("%-48s ; %s", comment, source.Printable(s.Pos.String()))
		}
		if comment != last {
			comments[int(l.offset(note.position))] += comment + "\n"
		}
		last = comment
	}
	return comments
}

func (l *Linked) text(item listed, names map[int][]string) string {
	if item.inst.Op == x86.INVALID {
		return "db " + strings.ReplaceAll(fmt.Sprintf("% #x", l.Code[item.offset:item.offset+item.size]), " ", ", ")
	}
	text := item.inst.Text(l.Origin+uint64(item.offset), l.buffer.mode)
	to, ok := l.target(item)
	switch {
	case !ok:
		return text
	case item.inst.Args[0].Kind == x86.FarArg:
		return text + " ; " + names[to][0]
	}
	mnemonic, _, _ := strings.Cut(text, " ")
	if item.size > 2 && item.inst.Op != x86.CALL {
		mnemonic += " near"
	}
	return mnemonic + " " + names[to][0]
}
