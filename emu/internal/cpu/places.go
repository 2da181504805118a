package cpu

import "unsafe"

// The offsets in a CPU of the fields that translated code uses where they lie.
const (
	AtSteps         = int64(unsafe.Offsetof(CPU{}.Steps))
	AtIdle          = int64(unsafe.Offsetof(CPU{}.Idle))
	AtFlags         = int64(unsafe.Offsetof(CPU{}.flags))
	AtIRQ           = int64(unsafe.Offsetof(CPU{}.irq))
	AtNMIBlocked    = int64(unsafe.Offsetof(CPU{}.nmiBlocked))
	AtCPL           = int64(unsafe.Offsetof(CPU{}.CPL))
	AtCR0           = int64(unsafe.Offsetof(CPU{}.CR0))
	AtCR2           = int64(unsafe.Offsetof(CPU{}.CR2))
	AtCR3           = int64(unsafe.Offsetof(CPU{}.CR3))
	AtCR4           = int64(unsafe.Offsetof(CPU{}.CR4))
	AtEFER          = int64(unsafe.Offsetof(CPU{}.EFER))
	AtGDTBase       = int64(unsafe.Offsetof(CPU{}.GDTR) + unsafe.Offsetof(Table{}.Base))
	AtGDTLimit      = int64(unsafe.Offsetof(CPU{}.GDTR) + unsafe.Offsetof(Table{}.Limit))
	AtSegs          = int64(unsafe.Offsetof(CPU{}.Segs))
	AtWindows       = int64(unsafe.Offsetof(CPU{}.windows))
	AtContext       = int64(unsafe.Offsetof(CPU{}.context))
	AtPagingWatched = int64(unsafe.Offsetof(CPU{}.pagingWatched))

	atMSRs         = unsafe.Offsetof(CPU{}.msrs)
	AtSTAR         = int64(atMSRs + unsafe.Offsetof(msrs{}.star))
	AtLSTAR        = int64(atMSRs + unsafe.Offsetof(msrs{}.lstar))
	AtFlagMask     = int64(atMSRs + unsafe.Offsetof(msrs{}.flagMask))
	AtKernelGSBase = int64(atMSRs + unsafe.Offsetof(msrs{}.kernelGSBase))
	AtTSCOffset    = int64(atMSRs + unsafe.Offsetof(msrs{}.tscOffset))
)

// KnownReturnPlaces returns the offsets of the KnownSegments of CS and SS for an IRET of a size to a level.
func KnownReturnPlaces(size, level uint8) (code, stack int64) {
	code = int64(unsafe.Offsetof(CPU{}.knownReturns) + uintptr(returnIndex(size, level))*unsafe.Sizeof(knownReturn{}))
	return code, code + int64(unsafe.Offsetof(knownReturn{}.stack))
}

// InSegmentParagraph is the offset in a Segment of the mark that real mode loaded it.
const InSegmentParagraph = int64(unsafe.Offsetof(Segment{}.paragraph))

// The attributes of the flat segments that SYSCALL and SYSRET load in 64-bit mode, at level 0.
const (
	AttrsLongCode  = attrsCode | attrLong | attrPages
	AttrsFlatData  = attrsData | attrBig | attrPages
	AttrsOuterRing = 3 << attrDPLShift
)

// IsProcess reports whether the CPU runs a Linux process, which has no tables and no kernel.
func (c *CPU) IsProcess() bool { return c.space != nil }
