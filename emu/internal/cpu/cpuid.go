package cpu

import "encoding/binary"

// Features that leaf 1 reports in EDX, and leaf 0x80000001 too where they are shared.
const (
	featureFPU     = 1 << 0
	featureDE      = 1 << 2
	featurePSE     = 1 << 3
	featureTSC     = 1 << 4
	featureMSR     = 1 << 5
	featurePAE     = 1 << 6
	featureCX8     = 1 << 8
	featureSEP     = 1 << 11
	featurePGE     = 1 << 13
	featureCMOV    = 1 << 15
	featurePAT     = 1 << 16
	featureCLFLUSH = 1 << 19
	featureMMX     = 1 << 23
	featureFXSR    = 1 << 24
	featureSSE     = 1 << 25
	featureSSE2    = 1 << 26

	sharedFeatures = featureFPU | featureDE | featurePSE | featureTSC | featureMSR | featurePAE | featureCX8 |
		featurePGE | featureCMOV | featurePAT | featureMMX | featureFXSR
	// Features is EDX of leaf 1, which Linux hands a process as AT_HWCAP.
	Features = sharedFeatures | featureSEP | featureCLFLUSH | featureSSE | featureSSE2
)

// featureCX16 is in ECX of leaf 1.
const featureCX16 = 1 << 13

// Features that only leaf 0x80000001 reports.
const (
	featureLongLAHF = 1 << 0 // in ECX
	featureSyscall  = 1 << 11
	featureNX       = 1 << 20
	featureHugePage = 1 << 26
	featureLong     = 1 << 29
)

// The vendor and signature are those of QEMU's default 64-bit processor. The
// GNU C library refuses to run on a vendor that it does not know.
const (
	vendor    = "AuthenticAMD"
	Signature = 0x00060FB1
	brand     = "bootlab virtual x86-64 processor"
)

func (c *CPU) cpuid(*uop) {
	leaf := cpuidLeaf(c.Reg32(AX))
	c.addAPIC(c.Reg32(AX), &leaf)
	for i, reg := range [...]int{AX, BX, CX, DX} {
		c.SetReg32(reg, leaf[i])
	}
}

// cpuidLeaf returns EAX, EBX, ECX and EDX.
func cpuidLeaf(leaf uint32) [4]uint32 {
	const extended = 0x80000000
	switch leaf {
	case 0:
		return [4]uint32{1, textWord(vendor, 0), textWord(vendor, 2), textWord(vendor, 1)}
	case 1:
		const cacheLineQuadwords = 8
		return [4]uint32{Signature, cacheLineQuadwords << 8, featureCX16, Features}
	case extended:
		return [4]uint32{extended + 8, textWord(vendor, 0), textWord(vendor, 2), textWord(vendor, 1)}
	case extended + 1:
		return [4]uint32{Signature, 0, featureLongLAHF, sharedFeatures | featureSyscall | featureNX | featureHugePage | featureLong}
	case extended + 2, extended + 3, extended + 4:
		first := int(leaf-extended-2) * 4
		return [4]uint32{textWord(brand, first), textWord(brand, first+1), textWord(brand, first+2), textWord(brand, first+3)}
	case extended + 5: // first-level caches of 64 KiB
		return [4]uint32{2: 0x40020140, 3: 0x40020140}
	case extended + 6: // 512 KiB at the second level, 16 MiB at the third
		return [4]uint32{2: 0x02008140, 3: 0x00808140}
	case extended + 8:
		return [4]uint32{48<<8 | PhysicalBits}
	}
	return [4]uint32{}
}

func textWord(text string, n int) uint32 {
	var word [4]byte
	copy(word[:], text[min(4*n, len(text)):])
	return binary.LittleEndian.Uint32(word[:])
}
