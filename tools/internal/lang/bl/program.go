// Package bl compiles Josh A. Bosley's BL to stage-4 text.
package bl

import "example.com/bootlab/asm/source"

// Limits.
const (
	MaxInstructions = 500_000
	// MaxDepth and MaxDepthBoot bound recursion, below what each target's stack holds.
	MaxDepth     = 250_000
	MaxDepthBoot = 7000
	// MaxStrings is the memory for strings, on Linux. A PC gives what it has left.
	MaxStrings = 256 << 20
)

const registerCount = 60

// Program is parsed BL source, with every call and jump known to have a target.
type Program struct {
	Warnings []*source.Diagnostic

	file      *source.File
	functions []*function
	byName    map[string]*function
}

type function struct {
	name      string
	pos       source.Pos
	lastLine  int
	body      []instruction
	labelLine map[string]int
}

// labelMark is the op of the line that defines a label.
const labelMark = "@"

type instruction struct {
	op       string
	line     int
	operands []operand
}

// operandKind is a set when it says what an instruction accepts.
type operandKind uint8

const (
	cellOperand operandKind = 1 << iota // a register or a memory cell
	integerOperand
	floatOperand
	stringOperand
	labelOperand
	functionOperand
	modeOperand

	valueOperand = cellOperand | integerOperand | floatOperand | stringOperand
)

type operand struct {
	kind operandKind
	text string // a name in its usual spelling, a string's bytes, or a float as written
	bits int64  // of a number
	pos  source.Pos
}

// signature returns what an instruction's operands may be, and an example.
func signature(op string) (slots []operandKind, example string) {
	switch op {
	case "add", "sub", "mult", "div":
		return []operandKind{cellOperand, valueOperand, valueOperand}, op + " r0 r1 $2"
	case "beq", "bne", "blt", "ble", "bgt", "bge":
		return []operandKind{valueOperand, valueOperand, labelOperand}, op + " r0 $1 @label"
	case "mov":
		return []operandKind{cellOperand, valueOperand}, "mov r0 $1"
	case "jmp":
		return []operandKind{labelOperand}, "jmp @label"
	case "call":
		return []operandKind{functionOperand}, "call name"
	case "p":
		return []operandKind{valueOperand}, "p r0"
	case "r":
		return []operandKind{cellOperand}, "r r0"
	case "f":
		return []operandKind{valueOperand, modeOperand, valueOperand}, `f "name.txt" w r0`
	}
	return nil, ""
}

// recursive reports whether some function can call itself, directly or not.
func (p *Program) recursive() bool {
	callers := map[*function]int{}
	for _, f := range p.functions {
		p.eachCallee(f, func(callee *function) { callers[callee]++ })
	}
	// Peel off functions that nothing left calls. Only cycles resist that.
	var peeled []*function
	for _, f := range p.functions {
		if callers[f] == 0 {
			peeled = append(peeled, f)
		}
	}
	for i := 0; i < len(peeled); i++ {
		p.eachCallee(peeled[i], func(callee *function) {
			callers[callee]--
			if callers[callee] == 0 {
				peeled = append(peeled, callee)
			}
		})
	}
	return len(peeled) < len(p.functions)
}

func (p *Program) eachCallee(f *function, visit func(*function)) {
	for _, in := range f.body {
		if in.op == "call" {
			visit(p.byName[in.operands[0].text])
		}
	}
}
