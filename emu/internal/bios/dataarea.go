package bios

// Fields of the BIOS data area, by linear address. Those of INT 10h are in package video.
const (
	serialPorts     = 0x400
	printerPorts    = 0x408
	extendedSegment = 0x40E
	equipmentWord   = 0x410
	baseMemory      = 0x413
	shiftFlags      = 0x417
	heldKeys        = 0x418
	keypadEntry     = 0x419
	bufferHead      = 0x41A
	bufferTail      = 0x41C
	defaultBuffer   = 0x41E
	floppyReady     = 0x43E
	motorTicks      = 0x440
	floppyStatus    = 0x441
	resumePointer   = 0x467
	tickCount       = 0x46C
	midnights       = 0x470
	breakFlag       = 0x471
	resetFlag       = 0x472
	hardDiskStatus  = 0x474
	hardDiskCount   = 0x475
	hardDiskControl = 0x476
	printerTimeouts = 0x478
	serialTimeouts  = 0x47C
	bufferStart     = 0x480
	bufferEnd       = 0x482
	diskInterrupted = 0x48E
	floppyAbilities = 0x48F
	floppyMedium    = 0x490
	floppyCylinder  = 0x494
	keyboardMode    = 0x496
	keyboardLights  = 0x497
	waitFlagPointer = 0x498
	waitActive      = 0x4A0

	dataSegment = 0x40
	dataAreaEnd = 0x500
)

// The extended data area is the last KiB of conventional memory.
const (
	baseMemoryKiB     = 639
	extendedArea      = baseMemoryKiB << 10
	hardDiskTableAt   = 0x3D // an offset in that area, as is the next
	cableTableAt      = 0x130
	conventionalLimit = 0xA0000
)

// CoversTicks reports whether a range of memory holds part of the tick count.
func CoversTicks(addr, size uint64) bool { return addr <= midnights && addr+size > tickCount }

// CoversKeys reports whether a range of memory holds the shift flags or the
// pointers of the keyboard buffer.
func CoversKeys(addr, size uint64) bool { return addr < defaultBuffer && addr+size > shiftFlags }

func (b *BIOS) setBits(addr uint64, bits uint8, on bool) {
	v := b.mem.Read8(addr) &^ bits
	if on {
		v |= bits
	}
	b.mem.Write8(addr, v)
}
