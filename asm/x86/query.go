package x86

// CPU is a generation of processors. Each has the instructions of those before.
type CPU uint8

// The generations, as NASM's cpu directive knows them.
const (
	CPU8086 CPU = iota + 1
	CPU186
	CPU286
	CPU386
	CPU486
	CPU586
	CPU686
	CPUKatmai     // Pentium III: SSE
	CPUWillamette // Pentium 4: SSE2
	CPUPrescott
	CPUX64
	CPULatest
)

var cpuNames = [...]string{
	"unknown", "8086", "186", "286", "386", "486", "586", "686", "katmai", "willamette", "prescott", "x64", "latest",
}

// String returns the name that NASM's cpu directive takes.
func (c CPU) String() string {
	if c > CPULatest {
		c = 0
	}
	return cpuNames[c]
}

// OldestCPU returns the first processor that runs the instruction at the start
// of code. It takes bytes because an Inst does not tell all encodings apart:
// "shl ax, 1" has one that the 8086 lacks.
func OldestCPU(code []byte, mode Mode) (CPU, error) {
	d := decoder{code: code, mode: mode}
	e, err := d.decode()
	switch {
	case err != nil:
		return 0, err
	case mode == Mode64:
		return max(e.cpu, CPUX64), nil
	case mode == Mode32, d.has66, d.has67, d.inst.Seg >= FS, d.inst.namesFSOrGS():
		return max(e.cpu, CPU386), nil
	}
	return e.cpu, nil
}

func (in *Inst) namesFSOrGS() bool {
	for i := range in.Args {
		reg := in.Args[i].Reg
		if reg == FS || reg == GS {
			return true
		}
	}
	return false
}

// The arithmetic flags, as bits of the flags register.
const (
	flagC = 1 << 0
	flagP = 1 << 2
	flagA = 1 << 4
	flagZ = 1 << 6
	flagS = 1 << 7
	flagO = 1 << 11

	arithmeticFlags = flagO | flagS | flagZ | flagA | flagP | flagC
)

// UndefinedFlags returns the bits of the flags register that the instruction
// may leave undefined. For a shift by cl it covers every count.
func (in *Inst) UndefinedFlags() uint16 {
	switch in.Op {
	case AND, OR, XOR, TEST:
		return flagA
	case MUL, IMUL:
		return flagS | flagZ | flagA | flagP
	case DIV, IDIV, SETMO:
		return arithmeticFlags
	case DAA, DAS:
		return flagO
	case AAA, AAS:
		return flagO | flagS | flagZ | flagP
	case AAM, AAD:
		return flagO | flagA | flagC
	case BSF, BSR:
		return arithmeticFlags &^ flagZ
	case BT, BTS, BTR, BTC:
		return flagO | flagS | flagA | flagP
	case ROL, ROR, RCL, RCR, SHL, SHR, SAR:
		return in.undefinedByShift(&in.Args[1])
	case SHLD, SHRD:
		return in.undefinedByShift(&in.Args[2])
	}
	return 0
}

func (in *Inst) undefinedByShift(by *Arg) uint16 {
	count := int64(31)
	if in.Size == 8 {
		count = 63
	}
	if by.Kind == ImmArg {
		count &= by.Value
	}
	var flags uint16
	if count > 1 {
		flags = flagO
	}
	bits := 8 * int64(in.Size)
	switch {
	case count == 0, in.Op == ROL, in.Op == ROR, in.Op == RCL, in.Op == RCR:
		return flags
	case count > bits && (in.Op == SHLD || in.Op == SHRD):
		return arithmeticFlags
	case count >= bits && (in.Op == SHL || in.Op == SHR):
		flags |= flagC
	}
	return flags | flagA
}
