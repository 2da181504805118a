// Package syntax reads stage-4 text into a list of statements with every name
// resolved. It knows nothing of any processor.
package syntax

import "example.com/bootlab/asm/source"

// Program is a parsed program. Execution starts at its first statement.
type Program struct {
	Statements []Statement
	Labels     []Label
	Globals    []Global
	Functions  []Function // the first is the code before any function line
	// GlobalOrder lists the indexes of Globals in the order of their declaration.
	GlobalOrder []int
	// LibraryStart is the number of statements that are the program's own.
	LibraryStart int
}

// LabelID is an index into Program.Labels.
type LabelID int32

// Label names a statement. Functions have one too.
type Label struct {
	Name string
	// At is the index of the LabelDef or Enter statement, or External.
	At      int
	Library bool
}

// External is the At of a function that the back end supplies.
const External = -1

// Global is a variable that lasts for the whole run.
type Global struct {
	Name    string
	Size    int64
	Library bool
}

// Function is the stretch of statements in which one set of locals is known.
type Function struct {
	Name       string
	Start, End int
	Locals     []source.Local
}

// WordSize is the size in bytes of every value.
const WordSize = 8

// Var is a variable: the Nth local of the current function if positive, else
// the complement of an index into Program.Globals.
type Var int32

// IsLocal reports whether v lives in the frame.
func (v Var) IsLocal() bool { return v > 0 }

// Offset is a local's distance from the frame pointer.
func (v Var) Offset() int64 { return -WordSize * int64(v) }

// Global is the index of a variable that is not local.
func (v Var) Global() int { return int(^v) }

// TermKind tells which fields of a Term are in use.
type TermKind uint8

// The kinds of term.
const (
	None         TermKind = iota
	Number                // Value
	Variable              // Var
	Address               // &Var
	Load                  // Width bytes at the address that Var holds
	LabelAddress          // the address of label Value
)

// Term is an operand.
type Term struct {
	Kind  TermKind
	Width uint8
	Not   bool // never set on a Number
	Var   Var
	Value int64
}

// Label returns the label of a LabelAddress term.
func (t Term) Label() LabelID { return LabelID(t.Value) }

// Reads reports whether evaluating t needs the value of t.Var.
func (t Term) Reads() bool { return t.Kind == Variable || t.Kind == Load }

// Constant returns a Number term.
func Constant(value int64) Term { return Term{Kind: Number, Value: value} }

// Operator is an arithmetic operator, as it is written.
type Operator byte

// The operators.
const (
	NoOperator Operator = 0
	Add        Operator = '+'
	Subtract   Operator = '-'
	Multiply   Operator = '*'
	Divide     Operator = '/'
	Remainder  Operator = '%'
	And        Operator = '&'
	Or         Operator = '|'
	Xor        Operator = '^'
	ShiftLeft  Operator = '<'
	ShiftRight Operator = '>'
)

// Commutes reports whether the operands may change places.
func (o Operator) Commutes() bool {
	return o == Add || o == Multiply || o == And || o == Or || o == Xor
}

// Comparison is the test of an if statement.
type Comparison uint8

// The comparisons. The last four are unsigned.
const (
	Equal Comparison = iota
	NotEqual
	Less
	GreaterOrEqual
	Greater
	LessOrEqual
	Below
	AboveOrEqual
	Above
	BelowOrEqual
)

// Mirror returns the comparison that holds with the operands exchanged.
func (c Comparison) Mirror() Comparison {
	if c <= NotEqual {
		return c
	}
	return Less + ((c - Less) ^ 2)
}

// Opposite returns the comparison that holds when c does not.
func (c Comparison) Opposite() Comparison { return c ^ 1 }

// Kind tells which fields of a Statement are in use.
type Kind uint8

// The kinds of statement.
const (
	LabelDef Kind = iota // :Label
	Enter                // function Label
	Declare              // local A
	Goto                 // goto Label
	If                   // if A Comparison B goto Label
	Assign               // Dest Update= A Operator B
	Call                 // Dest Update= Label(Args), where Dest may be None
	Return               // return A Operator B, where A may be None
	Data                 // a run of byte and string lines
)

// Statement is one line of a program. "return f(x)" is a Call and a bare Return.
type Statement struct {
	Kind       Kind
	Operator   Operator
	Update     Operator
	Comparison Comparison
	Label      LabelID
	Function   int32 // index into Program.Functions
	Dest, A, B Term
	Args       []Term
	Bytes      []byte
	Pos        source.Pos // Line is 0 where the text asks for no position
	Text       string     // the line as it was written
}

// Jumps reports whether s may go to s.Label without calling it.
func (s *Statement) Jumps() bool { return s.Kind == Goto || s.Kind == If }

// FallsThrough reports whether the next statement may run after s.
func (s *Statement) FallsThrough() bool { return s.Kind != Goto && s.Kind != Return }

// IsBareReturn reports whether s returns whatever the accumulator holds.
func (s *Statement) IsBareReturn() bool { return s.Kind == Return && s.A.Kind == None }

// Terms yields every term of s, the destination included.
func (s *Statement) Terms(yield func(Term) bool) {
	for _, t := range [...]Term{s.Dest, s.A, s.B} {
		if t.Kind != None && !yield(t) {
			return
		}
	}
	for _, t := range s.Args {
		if !yield(t) {
			return
		}
	}
}
