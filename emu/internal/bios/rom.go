package bios

// The ROM. Its entry points are where IBM put them, since programs jump there.
const (
	Segment = 0xF000
	romBase = Segment << 4
	romSize = 0x10000

	bios32At         = 0xD300
	entryBIOS32      = 0xD310
	entryPCI32       = 0xD340
	entryAPM         = 0xD350
	qemuGDTAt        = 0xD380
	grubGDTAt        = 0xD3C0
	entryOpcode      = 0xD404
	entryStackFault  = 0xD408
	entryLimitFault  = 0xD40C
	entryMasterIRQ   = 0xD410
	entrySlaveIRQ    = 0xD420
	entryClockIRQ    = 0xD430
	entryDiskIRQ     = 0xD450
	entryNoBoot      = 0xD460
	entryCascadeIRQ  = 0xD4E0
	entryDOS         = 0xD4F0
	entryLinux       = 0xD4F8
	entryMouseIRQ    = 0xD500
	entryReset       = 0xE05B
	entryNMI         = 0xE2C3
	entryDisk        = 0xE3FE
	entryBoot        = 0xE6F2
	configTable      = 0xE6F5
	entrySerial      = 0xE739
	entryKeyboard    = 0xE82E
	entryKeyboardIRQ = 0xE987
	entryFloppy      = 0xEC59
	entryFloppyIRQ   = 0xEF57
	floppyTable      = 0xEFC7
	entryPrinter     = 0xEFD2
	entryVideo       = 0xF065
	entryMemorySize  = 0xF841
	entryEquipment   = 0xF84D
	entrySystem      = 0xF859
	entryTime        = 0xFE6E
	entryTimerIRQ    = 0xFEA5
	entryDivide      = 0xFF0F // as the first bytes of memory this is an invalid opcode, which catches jumps to 0
	entryNothing     = 0xFF53
	resetVector      = 0xFFF0

	// A service that is not done moves IP to one of these.
	awaitKey       = 0xD470
	awaitDeadline  = 0xD480
	awaitInterrupt = 0xD490
	signalBreak    = 0xD4A0
	switchMode     = 0xD4B0
	callMouse      = 0xD520
	signalPrint    = 0xD550
	signalSysRq    = 0xD560
)

// Services other than those that have their interrupt's number.
const (
	serviceDeadline = 0xF0
	serviceReset    = 0xF1
	serviceAPM      = 0xF9
	servicePCI32    = 0xF8
)

// The 8086 instructions that the ROM is made of.
const (
	iret   = "\xCF"
	retf   = "\xCB"
	sti    = "\xFB"
	cli    = "\xFA"
	hlt    = "\xF4"
	nop    = "\x90"
	stc    = "\xF9"
	pushAX = "\x50"
	popAX  = "\x58"

	pushAll = "\x50\x51\x52\x53\x55\x56\x57\x1E\x06" // all but SP, with DS and ES
	popAll  = "\x07\x1F\x5F\x5E\x5D\x5B\x5A\x59\x58"

	// allowIRQs lets waiting interrupts in, even if the caller has them off.
	allowIRQs = sti + nop + cli
	endMaster = "\xB0\x20\xE6\x20"     // mov al, 20h; out 20h, al
	endSlave  = endMaster + "\xE6\xA0" // and out 0A0h, al
)

// trap hands control to Go.
func trap(service uint8) string { return string([]byte{0xFE, 0x38, service}) }

func interrupt(vector uint8) string { return string([]byte{0xCD, vector}) }

// unless runs code unless the short jump with that opcode is taken.
func unless(jump uint8, code string) string { return string([]byte{jump, uint8(len(code))}) + code }

const (
	jnc = 0x73
	jz  = 0x74
)

// fillROM takes one that is blank. It touches few of the pages, which the host then need not supply.
func fillROM(rom []byte) {
	const (
		readScanCode = "\xE4\x60\xB4\x4F"                         // in al, 60h; mov ah, 4Fh
		readAlarm    = "\xB0\x0C\xE6\x70\xE4\x71"                 // register C of the clock
		testAlarm    = "\xA8\x20"                                 // test al, 20h
		loadTables   = "\x26\x0F\x01\x54\x08\x26\x0F\x01\x5C\x10" // lgdt [es:si+8]; lidt [es:si+16]
		protect      = "\x0F\x01\xE0\x0C\x01\x0F\x01\xF0"         // smsw ax; or al, 1; lmsw ax
		loadSegments = "\x6A\x18\x1F\x6A\x20\x07\x6A\x28\x17"     // 18h to DS, 20h to ES, 28h to SS
		pushPacket   = "\x50\x53\x51\x52"                         // AX, BX, CX and DX
		callHandler  = "\xFF\x1E\x22\x00"                         // call far [mouseHandlerAt]
		dropPacket   = "\x83\xC4\x08"                             // add sp, 8
	)
	for offset, contents := range map[int]string{
		entryDivide:      trap(0x00) + iret,
		entryOpcode:      trap(0x06) + iret,
		entryStackFault:  trap(0x0C) + iret,
		entryLimitFault:  trap(0x0D) + iret,
		entryMasterIRQ:   pushAX + endMaster + popAX + iret,
		entrySlaveIRQ:    pushAX + endSlave + popAX + iret,
		entryClockIRQ:    pushAX + readAlarm + testAlarm + unless(jz, interrupt(0x4A)) + endSlave + popAX + iret,
		entryDiskIRQ:     trap(0x76) + pushAX + endSlave + popAX + iret,
		entryMouseIRQ:    pushAll + trap(mouseVector) + endSlave + popAll + iret,
		entryNoBoot:      trap(0x18),
		entryCascadeIRQ:  trap(decimalVideo) + pushAX + endMaster + popAX + iret,
		entryDOS:         trap(dosVector) + iret,
		entryLinux:       trap(linuxVector) + iret,
		entryReset:       trap(serviceReset),
		entryNMI:         iret,
		entryDisk:        trap(0x13) + iret,
		entryBoot:        trap(0x19),
		entrySerial:      trap(0x14) + iret,
		entryKeyboard:    allowIRQs + trap(0x16) + iret,
		entryKeyboardIRQ: pushAX + readScanCode + stc + interrupt(0x15) + unless(jnc, trap(0x09)) + cli + endMaster + popAX + iret,
		entryFloppy:      trap(0x13) + iret,
		entryFloppyIRQ:   trap(0x0E) + pushAX + endMaster + popAX + iret,
		entryPrinter:     trap(0x17) + iret,
		entryVideo:       trap(0x10) + iret,
		entryMemorySize:  trap(0x12) + iret,
		entryEquipment:   trap(0x11) + iret,
		entrySystem:      trap(0x15) + iret,
		entryTime:        allowIRQs + trap(0x1A) + iret,
		entryTimerIRQ:    trap(0x08) + interrupt(0x1C) + cli + pushAX + endMaster + popAX + iret,
		entryNothing:     iret + iret,

		awaitKey:       sti + hlt + cli + trap(0x16) + iret,
		awaitDeadline:  sti + hlt + cli + trap(serviceDeadline) + iret,
		awaitInterrupt: sti + hlt + iret,
		signalBreak:    interrupt(0x1B) + cli + endMaster + popAX + iret,
		callMouse:      pushPacket + sti + callHandler + cli + dropPacket + endSlave + popAll + iret,
		signalPrint:    interrupt(0x05) + cli + endMaster + popAX + iret,
		signalSysRq:    interrupt(0x15) + cli + endMaster + popAX + iret,
		switchMode:     pushAX + loadTables + protect + loadSegments + popAX + iret,

		bios32At:    bios32Directory(),
		entryBIOS32: bios32Lookup(),
		entryPCI32:  trap(servicePCI32) + retf,
		entryAPM:    trap(serviceAPM) + retf,
		qemuGDTAt:   qemuGDT,
		grubGDTAt:   grubGDT,

		configTable: "\x08\x00\xFC\x00\x01\x74\x40\x00\x00\x00", // an AT with two PICs, a clock and the keyboard intercept
		floppyTable: "\xAF\x02\x25\x02\x12\x1B\xFF\x6C\xF6\x0F\x08",
		resetVector: "\xEA\x5B\xE0\x00\xF0" + "06/23/99\x00\xFC", // jmp F000:E05B, the date and the model
	} {
		copy(rom[offset:], contents)
	}
}

// entryFor returns the offset in the ROM that a vector starts with. Vectors
// that are kept for programs start as zero.
func entryFor(vector int) (offset uint16, used bool) {
	entries := [...]uint16{
		0x00: entryDivide, 0x02: entryNMI, 0x05: entryNothing + 1, 0x06: entryOpcode,
		0x08: entryTimerIRQ, 0x09: entryKeyboardIRQ, 0x0A: entryCascadeIRQ, 0x0B: entryMasterIRQ,
		0x0C: entryStackFault, 0x0D: entryLimitFault, 0x0E: entryFloppyIRQ, 0x0F: entryMasterIRQ,
		0x10: entryVideo, 0x11: entryEquipment, 0x12: entryMemorySize, 0x13: entryDisk, 0x14: entrySerial,
		0x15: entrySystem, 0x16: entryKeyboard, 0x17: entryPrinter, 0x18: entryNoBoot, 0x19: entryBoot,
		0x1A: entryTime, 0x1E: floppyTable, dosVector: entryDOS, 0x40: entryFloppy, linuxVector: entryLinux,
	}
	switch {
	case vector < len(entries) && entries[vector] != 0:
		return entries[vector], true
	case vector >= 0x60 && vector <= 0x66, vector == 0x79:
		return 0, false
	case vector == 0x70:
		return entryClockIRQ, true
	case vector == mouseVector:
		return entryMouseIRQ, true
	case vector == 0x76:
		return entryDiskIRQ, true
	case vector > 0x70 && vector < 0x78:
		return entrySlaveIRQ, true
	}
	return entryNothing, true
}

// InROM reports whether a linear address is in the BIOS.
func InROM(addr uint64) bool { return addr >= romBase && addr < romBase+romSize }
