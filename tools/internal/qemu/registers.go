package qemu

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"strconv"
	"strings"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu"
)

// Bits of the flags register.
const (
	flagInterrupt = 1 << 9
	flagDirection = 1 << 10
	flagResume    = 1 << 16
)

// The stub's numbers for registers.
const (
	numberIP     = 16
	numberFlags  = 17
	numberFSBase = 24
	numberXMM    = 49
)

// registerFile is the reply to g, as QEMU's i386-64bit.xml describes it.
type registerFile struct {
	AX, BX, CX, DX, SI, DI, BP, SP uint64
	R                              [8]uint64
	IP                             uint64
	Flags                          uint32
	CS, SS, DS, ES, FS, GS         uint32
	FSBase, GSBase, KernelGSBase   uint64
	CR0, CR2, CR3, CR4, CR8, EFER  uint64
	ST                             [8][10]byte
	FPUControl                     [8]uint32
	XMM                            [16][2]uint64
	MXCSR                          uint32
}

// registersOf decodes the reply to g. It leaves PC to the caller, since the base of CS is not there.
func (s *stub) registersOf(reply string) emu.Registers {
	var f registerFile
	if _, err := binary.Decode(bytesOf(reply), binary.LittleEndian, &f); err != nil {
		s.fail(fmt.Errorf("its gdb stub sent %d bytes of registers, and not %d", len(reply)/2, binary.Size(f)))
	}
	return emu.Registers{
		AX: f.AX, CX: f.CX, DX: f.DX, BX: f.BX, SP: f.SP, BP: f.BP, SI: f.SI, DI: f.DI, R: f.R, IP: f.IP, Flags: uint64(f.Flags),
		ES: uint16(f.ES), CS: uint16(f.CS), SS: uint16(f.SS), DS: uint16(f.DS), FS: uint16(f.FS), GS: uint16(f.GS),
		CR0: f.CR0, CR2: f.CR2, CR3: f.CR3, CR4: f.CR4, FSBase: f.FSBase, GSBase: f.GSBase, XMM: f.XMM,
	}
}

func setRegister(number, size int, value uint64) string {
	return (&register{number: number, size: size, value: [2]uint64{value}}).request()
}

// hiddenState is what only the monitor's "info registers" tells.
type hiddenState struct {
	codeBase     uint64
	mode         x86.Mode
	halted, smm  bool
	interruptsOn bool
	sum          uint32 // of all its registers
}

// linear returns the address of an offset in the code segment.
func (h *hiddenState) linear(ip uint64) uint64 {
	if h.mode == x86.Mode64 {
		return ip
	}
	return uint64(uint32(h.codeBase + ip))
}

// parseProcessors reads "info registers -a". It returns at least one.
func parseProcessors(text string) (all []hiddenState) {
	_, text, _ = strings.Cut(text, "CPU#")
	for section := range strings.SplitSeq(text, "CPU#") {
		all = append(all, parseHiddenState(section))
	}
	return all
}

func parseHiddenState(text string) hiddenState {
	const big, long = 1 << 22, 1 << 21
	h := hiddenState{mode: x86.Mode16, halted: strings.Contains(text, "HLT=1"), smm: strings.Contains(text, "SMM=1")}
	h.sum = crc32.ChecksumIEEE([]byte(text))
	_, rest, _ := strings.Cut(text, "FL=") // of EFL or RFL
	digits, _, _ := strings.Cut(rest, " ")
	flags, _ := strconv.ParseUint(digits, 16, 64)
	h.interruptsOn = flags&flagInterrupt != 0
	_, rest, _ = strings.Cut(text, "\nCS =")
	line, _, _ := strings.Cut(rest, "\n")
	fields := strings.Fields(line)
	if len(fields) >= 4 { // selector, base, limit, attributes
		h.codeBase, _ = strconv.ParseUint(fields[1], 16, 64)
		attributes, _ := strconv.ParseUint(fields[3], 16, 32)
		switch {
		case attributes&long != 0:
			h.mode, h.codeBase = x86.Mode64, 0
		case attributes&big != 0:
			h.mode = x86.Mode32
		}
	}
	return h
}

func realMode(r *emu.Registers) bool { return r.CR0&1 == 0 }

// describeRegisters is the end of a report.
func describeRegisters(r *emu.Registers) string {
	return fmt.Sprintf("\n\n  in QEMU, at %04X:%04X\n  ax=%04X bx=%04X cx=%04X dx=%04X si=%04X di=%04X bp=%04X sp=%04X\n  ds=%04X es=%04X ss=%04X flags=%04X cr0=%08X\n",
		r.CS, r.IP, r.AX, r.BX, r.CX, r.DX, r.SI, r.DI, r.BP, r.SP, r.DS, r.ES, r.SS, r.Flags, r.CR0)
}

// register is one that can be compared and set.
type register struct {
	name         string
	number, size int // for the stub
	value        [2]uint64
}

// listRegisters names the registers as code of a mode does. The general ones come first.
func listRegisters(r *emu.Registers, mode x86.Mode) []register {
	var list []register
	add := func(name string, number, size int, value uint64) {
		list = append(list, register{name, number, size, [2]uint64{value}})
	}
	// Outside 64-bit mode the upper halves are not defined, and QEMU does not show them.
	prefix, mask := "e", uint64(math.MaxUint32)
	if mode == x86.Mode64 {
		prefix, mask = "r", math.MaxUint64
	}
	for i, value := range [...]uint64{r.AX, r.BX, r.CX, r.DX, r.SI, r.DI, r.BP, r.SP} {
		add(prefix+"axbxcxdxsidibpsp"[2*i:][:2], i, 8, value&mask)
	}
	for i := 0; i < len(r.R) && mode == x86.Mode64; i++ {
		add(x86.Qword.Reg(8+i).String(), 8+i, 8, r.R[i])
	}
	add(prefix+"ip", numberIP, 8, r.IP&mask)
	add("flags", numberFlags, 4, r.Flags&^flagResume)
	for i, value := range [...]uint16{r.CS, r.SS, r.DS, r.ES, r.FS, r.GS} {
		add("csssdsesfsgs"[2*i:][:2], numberFlags+1+i, 4, uint64(value))
	}
	for i := 0; i < 2 && mode == x86.Mode64; i++ {
		add("fsgs"[2*i:][:2]+".base", numberFSBase+i, 8, [...]uint64{r.FSBase, r.GSBase}[i])
	}
	for i, value := range [...]uint64{r.CR0, r.CR2, r.CR3, r.CR4} {
		add("cr0cr2cr3cr4"[3*i:][:3], numberFSBase+3+i, 8, value&mask)
	}
	for i := 0; i < 8 || i < len(r.XMM) && mode == x86.Mode64; i++ {
		list = append(list, register{xmmNames[i], numberXMM + i, 16, r.XMM[i]})
	}
	return list
}

var xmmNames = [...]string{
	"xmm0", "xmm1", "xmm2", "xmm3", "xmm4", "xmm5", "xmm6", "xmm7", "xmm8", "xmm9", "xmm10", "xmm11", "xmm12", "xmm13", "xmm14", "xmm15",
}

func (r *register) request() string {
	data, _ := binary.Append(nil, binary.LittleEndian, r.value) // numbers always encode
	return fmt.Sprintf("P%x=%x", r.number, data[:r.size])
}

func (r *register) String() string {
	switch {
	case r.size == 16:
		return fmt.Sprintf("%016X%016X", r.value[1], r.value[0])
	case r.number == numberFlags:
		text := fmt.Sprintf("%04X", r.value[0])
		for bit, name := range [...]string{0: "CF", 2: "PF", 4: "AF", 6: "ZF", 7: "SF", 8: "TF", 9: "IF", 10: "DF", 11: "OF"} {
			if name != "" && r.value[0]>>bit&1 != 0 {
				text += " " + name
			}
		}
		return text
	}
	return fmt.Sprintf("%04X", r.value[0])
}

// registerDifferences has an entry for each register that differs.
func registerDifferences(ours, theirs *emu.Registers, mode x86.Mode) (differences []Difference) {
	if *ours == *theirs {
		return nil
	}
	other := listRegisters(theirs, mode)
	for i, r := range listRegisters(ours, mode) {
		if r.value != other[i].value {
			differences = append(differences, Difference{What: "register", Where: r.name, Ours: r.String(), QEMU: other[i].String()})
		}
	}
	return differences
}
