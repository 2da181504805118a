package asm

import (
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// data is a line of db, dw and the like.
type data struct {
	items []item
	blank bool // every item is "?"
}

// item is an expression, bytes, or a list that is repeated count times.
type item struct {
	size  int
	expr  *node
	bytes []byte
	count *node
	list  []item
}

func (p *parser) data(size int) action {
	if p.atEnd() {
		p.a.warnf(warnEmptyData, "", "the directive has no data")
		return nil
	}
	d := &data{blank: true}
	d.items = p.items(d, size, 0)
	t := p.peek()
	if t.kind == identToken || t.kind == numberToken || t.kind == stringToken {
		p.a.warnf(warnAdvice, t.text, "a comma is missing before %s; like NASM, bootlab ignores the rest of the line", t.text)
		p.tokens = nil
	}
	if p.failed || p.symbolic || d.blank {
		return d
	}
	p.a.scratch = p.a.appendItems(p.a.scratch[:0], d.items)
	return p.foldConstant(p.a.scratch, false)
}

// items = item { "," item } [ "," ]
func (p *parser) items(d *data, size, depth int) []item {
	items := make([]item, 0, min(len(p.tokens)/2+1, 16))
	for {
		items = append(items, p.item(d, size, depth))
		if !p.accept(",") || p.atEnd() {
			return items
		}
	}
}

// item = [ size ] ( "?" | string | float | expression [ "dup" item ] | [ "%" ] "(" items ")" )
//
// Without the %, parentheses hold a list only after a size or dup.
func (p *parser) item(d *data, size, depth int) item {
	if depth > maxMacroDepth {
		p.fail(p.peek(), "lists are nested deeper than the limit of %d", maxMacroDepth)
		return item{}
	}
	kw := p.keyword(p.peek())
	listed := kw.class == sizeKeyword || p.peek().is("%")
	if listed {
		p.next()
		if kw.class == sizeKeyword {
			size = int(kw.size)
		}
		kw = p.keyword(p.peek())
	}
	if listed && p.peek().is("(") {
		return p.list(d, size, depth)
	}
	if p.accept("?") {
		return item{bytes: make([]byte, size)}
	}
	if bytes, ok := p.literal(kw, size); ok {
		d.blank = false
		return item{bytes: append(bytes, make([]byte, (size-len(bytes)%size)%size)...)}
	}
	first := p.peek()
	expr := p.expression()
	if strings.EqualFold(p.peek().text, "dup") {
		p.next()
		if p.peek().is("(") {
			return item{count: expr, list: p.list(d, size, depth).list}
		}
		return item{count: expr, list: []item{p.item(d, size, depth+1)}}
	}
	d.blank = false
	if size > 8 {
		p.fail(first, "items of %d bytes must be strings or floating-point constants", size)
	}
	return item{size: size, expr: expr}
}

func (p *parser) list(d *data, size, depth int) item {
	p.expect("(")
	defer p.expect(")")
	return item{count: p.constant(1), list: p.items(d, size, depth+1)}
}

// literal reads a string that stands alone, or a floating-point constant.
func (p *parser) literal(kw *keyword, size int) ([]byte, bool) {
	t, after := p.peek(), p.peekAt(1)
	switch {
	case t.kind == stringToken && (after.kind == endOfLine || after.is(",") || after.is(")")):
		return []byte(unquote(p.next().text)), true
	case kw.class == functionKeyword && strings.HasPrefix(functionName(t), "utf"):
		return []byte(p.wideString(functionName(p.next()))), true
	}
	return p.float(size)
}

// float reads a floating-point constant, if one comes next.
func (p *parser) float(size int) ([]byte, bool) {
	sign := p.peek()
	skip := int(boolToInt(sign.is("-") || sign.is("+")))
	t := p.peekAt(skip)
	text := t.text
	if p.keyword(t).class == floatKeyword {
		text = functionName(t)
		if text == "nan" {
			text = "qnan"
		}
	} else if t.kind != floatToken {
		return nil, false
	}
	p.tokens = p.tokens[skip+1:]
	bytes, err := encodeFloat(text, sign.is("-"), size)
	if warning, ok := errors.AsType[*floatWarning](err); ok {
		p.a.warnf(warning.class, t.text, "%s %v", t.text, warning)
	} else if err != nil {
		p.fail(t, "%s: %v", t.text, err)
		return make([]byte, size), true
	}
	return bytes, true
}

// wideString reads the argument of __?utf16?__ or one of its kin.
func (p *parser) wideString(encoding string) string {
	parenthesised := p.accept("(")
	t := p.next()
	if t.kind != stringToken || !utf8.ValidString(unquote(t.text)) {
		p.unexpected(t, "a string in UTF-8")
		return ""
	}
	if parenthesised {
		p.expect(")")
	}
	var order binary.AppendByteOrder = binary.LittleEndian
	if strings.HasSuffix(encoding, "be") {
		order = binary.BigEndian
	}
	var out []byte
	for _, r := range unquote(t.text) {
		if strings.HasPrefix(encoding, "utf32") {
			out = order.AppendUint32(out, uint32(r))
			continue
		}
		if order == binary.BigEndian && utf16.RuneLen(r) == 2 {
			p.a.warnf(warnAdvice, t.text, "%U is written with its high surrogate first, where NASM 2.16.01 puts the low one first", r)
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			out = order.AppendUint16(out, unit)
		}
	}
	return string(out)
}

func (d *data) run(a *assembler) {
	a.scratch = a.appendItems(a.scratch[:0], d.items)
	if d.blank {
		a.reserveUninitialized(1, int64(len(a.scratch)))
	} else {
		a.emit(a.scratch)
	}
}

func (a *assembler) appendItems(out []byte, items []item) []byte {
	for i := range items {
		it := &items[i]
		switch {
		case it.expr != nil:
			v := a.operandValue(it.expr)
			if a.isObject() {
				a.relocate(v, field{offset: len(out), size: uint8(it.size)})
			}
			a.checkFits(v, it.size)
			out = binary.LittleEndian.AppendUint64(out, uint64(v.n))[:len(out)+it.size]
		case it.count != nil:
			start := len(out)
			count := a.count(it.count, "dup")
			if count > 0 {
				out = a.appendItems(out, it.list)
				size := len(out) - start
				if a.hasRoom(count, int64(size)) && (start <= maxOutput || a.hasRoom(1, int64(start))) {
					out = repeatTail(out, size, int(count-1))
					a.pending = a.repeatRelocations(a.pending, int64(start), int64(size), count-1)
				}
			}
		default:
			out = append(out, it.bytes...)
		}
	}
	return out
}

// checkFits warns of a number that is too large for size bytes. As in NASM, an address never is.
func (a *assembler) checkFits(v value, size int) {
	excess := v.n >> (8*size - 1) >> 1
	if excess != 0 && excess != -1 && !v.unknown && !v.isAddress() {
		a.warnf(warnOverflow, "", "%#x does not fit in %d bits", v.n, 8*size)
	}
}

// count evaluates how often something is done.
func (a *assembler) count(expr *node, user string) int64 {
	n, _ := a.number(expr)
	if n < 0 {
		a.errorf("", "the count of %s is negative: %d", user, n)
	}
	return max(n, 0)
}

// reservation is a line of resb, resw and the like.
type reservation struct {
	count *node
	size  int64
}

func (r *reservation) run(a *assembler) {
	later := a.forwardReference(r.count)
	if later != nil && later.pass != 0 {
		a.warnf(warnForward, later.spelling(), "the size of this space depends on %s, which is defined later", later.name)
	}
	a.reserveUninitialized(a.count(r.count, "the reservation"), r.size)
}

// repetition is a line with times.
type repetition struct {
	count *node
	body  action
}

func (r *repetition) run(a *assembler) {
	count, _ := a.number(r.count)
	if count < 0 && r.count.op == opSubtract && uses(r.count, opHere) {
		unit := "bytes"
		if count == -1 {
			unit = "byte"
		}
		a.errorf("", "the count of times is %d: what comes before it is %d %s too long", count, -count, unit)
	} else if count < 0 {
		a.errorf("", "the count of times is negative: %d", count)
	}
	a.repeat(r.body, count)
}

func uses(n *node, op operator) bool {
	return n != nil && (n.op == op || uses(n.left, op) || uses(n.right, op))
}

func (a *assembler) repeat(body action, count int64) {
	if count <= 0 || body == nil {
		return
	}
	start := a.here.offset
	body.run(a)
	size := a.here.offset - start
	in, isInstruction := body.(*instruction)
	if !isInstruction || !in.relative || !a.writing() {
		if !a.stopped {
			a.repeatLast(count-1, size)
		}
		return
	}
	a.jumps += min(count, maxRepeatedJumps+1)
	if a.jumps > maxRepeatedJumps {
		a.fatalf("jumps and relative addresses are repeated more often than the limit of %d", maxRepeatedJumps)
		return
	}
	for range count - 1 {
		body.run(a)
	}
}

// incbin = string [ "," skip [ "," length ] ]
func (p *parser) incbin() action {
	name := p.next()
	if name.kind != stringToken {
		p.unexpected(name, "a file name in quotes")
		return nil
	}
	bytes, err := p.a.files.binary(unquote(name.text), p.a.at.line.file.Name)
	if err != nil {
		p.a.files.depend(unquote(name.text))
		p.fail(name, "%v", err)
	}
	bounds := []*node{p.constant(0), p.constant(int64(len(bytes)))}
	for i := 0; i < len(bounds) && p.accept(","); i++ {
		bounds[i] = p.expression()
	}
	return actionFunc(func(a *assembler) {
		rest := bytes[min(a.count(bounds[0], "bytes to skip"), int64(len(bytes))):]
		a.emit(slices.Clip(rest[:min(a.count(bounds[1], "bytes to include"), int64(len(rest)))]))
	})
}
