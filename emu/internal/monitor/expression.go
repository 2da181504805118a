package monitor

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/symbols"
)

// longestExpression bounds the depth of the parser's calls.
const longestExpression = 1 << 10

// parser computes an address. It keeps the first error, and goes on with zeros.
type parser struct {
	*Monitor
	rest     string
	physical bool // a symbol stands for its physical address
	err      error
}

func (m *Monitor) evaluate(text string, physical bool) (uint64, error) {
	if len(text) > longestExpression {
		return 0, fmt.Errorf("an address may have %d characters at most", longestExpression)
	}
	p := parser{Monitor: m, rest: text, physical: physical}
	value := p.sum()
	if p.err == nil && p.rest != "" {
		return 0, fmt.Errorf("cannot understand %q in the address", p.rest)
	}
	return value, p.err
}

func (p *parser) fail(err error) uint64 {
	if p.err == nil {
		p.err = err
	}
	return 0
}

func (p *parser) take(sign string) (taken bool) {
	p.rest, taken = strings.CutPrefix(strings.TrimSpace(p.rest), sign)
	return taken
}

// sum = masked {("+" | "-") masked}
func (p *parser) sum() uint64 {
	for value := p.masked(); ; {
		switch {
		case p.take("+"):
			value += p.masked()
		case p.take("-"):
			value -= p.masked()
		default:
			return value
		}
	}
}

// masked = product {("&" | "|") product}. As in QEMU, these bind more tightly than a sum.
func (p *parser) masked() uint64 {
	for value := p.product(); ; {
		switch {
		case p.take("&"):
			value &= p.product()
		case p.take("|"):
			value |= p.product()
		default:
			return value
		}
	}
}

// product = factor {"*" factor}
func (p *parser) product() uint64 {
	value := p.factor()
	for p.take("*") {
		value *= p.factor()
	}
	return value
}

// factor = ("-" | "~") factor | "(" sum ")" | "$" REGISTER | NUMBER | SYMBOL
func (p *parser) factor() uint64 {
	switch {
	case p.take("-"):
		return -p.factor()
	case p.take("~"):
		return ^p.factor()
	case p.take("("):
		value := p.sum()
		if !p.take(")") {
			return p.fail(errors.New("the address lacks a closing parenthesis"))
		}
		return value
	case p.take("$"):
		return p.register(p.word())
	}
	word := p.word()
	if word == "" {
		return p.fail(errors.New("write an address: a number such as 0x7c00, a register such as $esp, or a symbol"))
	}
	if number, err := strconv.ParseUint(word, 0, 64); err == nil {
		return number
	}
	return p.symbol(word)
}

func (p *parser) word() string {
	end := strings.IndexAny(p.rest+" ", " \t+-*&|()")
	word := p.rest[:end]
	p.rest = p.rest[end:]
	return word
}

func (p *parser) symbol(name string) uint64 {
	symbol, known := symbols.Lookup(p.Debug, name)
	if !known {
		return p.fail(fmt.Errorf("%q is no number and no symbol; hexadecimal needs 0x", name))
	}
	if !p.physical {
		return symbol.Addr
	}
	addr, mapped := symbols.Physical(p.CPU, p.Debug, symbol.Addr)
	if !mapped {
		return p.fail(fmt.Errorf("%q, at %#x, is not mapped", name, symbol.Addr))
	}
	return addr
}

func (p *parser) register(name string) uint64 {
	c := p.CPU
	values := map[string]uint64{
		"pc": c.PC(), "eip": c.IP, "rip": c.IP, "eflags": uint64(c.Flags()), "cr0": c.CR0, "cr2": c.CR2, "cr3": c.CR3, "cr4": c.CR4,
	}
	for i, value := range c.Regs {
		values[x86.Qword.Reg(i).String()] = value
		values[x86.Dword.Reg(i).String()] = value // whole, as in QEMU
	}
	for i := cpu.ES; i <= cpu.GS; i++ {
		segment := x86.Segment.Reg(i).String()
		values[segment] = uint64(c.Segs[i].Selector)
		values[segment+".base"] = c.Segs[i].Base
		values[segment+".limit"] = uint64(c.Segs[i].Limit)
	}
	value, known := values[name]
	if !known {
		return p.fail(fmt.Errorf("there is no register $%s", name))
	}
	return value
}
