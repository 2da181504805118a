package lapic

// The registers, as offsets from the base.
const (
	regID                = 0x020
	regVersion           = 0x030
	regTaskPriority      = 0x080
	regArbitration       = 0x090
	regProcessorPriority = 0x0A0
	regEndOfInterrupt    = 0x0B0
	regLogicalID         = 0x0D0
	regModel             = 0x0E0
	regSpurious          = 0x0F0
	regInService         = 0x100
	regLevel             = 0x180
	regRequested         = 0x200
	regErrorStatus       = 0x280
	regCommandLow        = 0x300
	regCommandHigh       = 0x310
	regLVT               = 0x320
	regInitialCount      = 0x380
	regCurrentCount      = 0x390
	regDivide            = 0x3E0

	registerSpacing = 0x10
	registerSize    = 4
	version         = (lvtEntries-1)<<16 | 0x14
)

// lvtBits are those that each entry has.
var lvtBits = [lvtEntries]uint32{0x700FF, 0x107FF, 0x107FF, 0x1A7FF, 0x1A7FF, 0x100FF}

// indexIn returns the number of a register in a row of them.
func indexIn(register, first uint64, count int) (index int, ok bool) {
	index = int(register-first) / registerSpacing
	return index, register >= first && index < count
}

func (a *apic) read(register uint64) uint32 {
	switch register {
	case regID:
		return uint32(a.id) << 24
	case regVersion:
		return version
	case regTaskPriority:
		return uint32(a.taskPriority)
	case regArbitration, regEndOfInterrupt:
		return 0
	case regProcessorPriority:
		return uint32(a.processorPriority())
	case regLogicalID:
		return uint32(a.logicalID) << 24
	case regModel:
		return uint32(a.model)<<28 | 0x0FFFFFFF
	case regSpurious:
		return a.spurious
	case regErrorStatus:
		return a.errorStatus
	case regCommandLow:
		return uint32(a.command)
	case regCommandHigh:
		return uint32(a.command >> 32)
	case regInitialCount:
		return a.initial
	case regCurrentCount:
		return a.readCount()
	case regDivide:
		return uint32(a.divide)
	}
	return a.readRow(register)
}

func (a *apic) readCount() uint32 {
	count := a.count()
	if a.running {
		a.set.bus.Idle.ReadCounter()
	}
	return count
}

func (a *apic) readRow(register uint64) uint32 {
	if i, ok := indexIn(register, regInService, len(a.inService)); ok {
		return a.inService[i]
	}
	if i, ok := indexIn(register, regLevel, len(a.level)); ok {
		return a.level[i]
	}
	if i, ok := indexIn(register, regRequested, len(a.requested)); ok {
		a.set.bus.Idle.ChangesAt(a.set.bus.NextDeadline())
		return a.requested[i]
	}
	if i, ok := indexIn(register, regLVT, lvtEntries); ok {
		return a.lvt[i]
	}
	a.fail(illegalRegister)
	return 0
}

func (a *apic) write(register uint64, value uint32) {
	const deliveryPending = 1 << 12 // never: a message arrives at once
	switch register {
	case regID:
		a.id = uint8(value >> 24)
	case regTaskPriority:
		a.taskPriority = uint8(value)
	case regEndOfInterrupt:
		a.endOfInterrupt()
	case regLogicalID:
		a.logicalID = uint8(value >> 24)
	case regModel:
		a.model = uint8(value >> 28)
	case regSpurious:
		a.spurious = value & (softwareEnable | 0xFF)
	case regErrorStatus:
		a.errorStatus = a.errors
		a.errors = 0
	case regCommandLow:
		a.command = a.command&^0xFFFFFFFF | uint64(value&^deliveryPending)
		a.set.bus.Idle.Changed()
		a.send()
	case regCommandHigh:
		a.command = a.command&0xFFFFFFFF | uint64(value)<<32
	case regInitialCount:
		a.load(value)
	case regDivide:
		a.setDivide(uint8(value & 0x0B))
	default:
		a.writeRow(register, value)
	}
	a.update()
}

func (a *apic) writeRow(register uint64, value uint32) {
	if i, ok := indexIn(register, regLVT, lvtEntries); ok {
		a.settle() // by the mode that the timer had until now
		a.lvt[i] = value & lvtBits[i]
		a.schedule()
		return
	}
	_, isVectorSet := indexIn(register, regInService, 3*len(a.inService))
	switch {
	case isVectorSet, register == regVersion, register == regArbitration:
	case register == regProcessorPriority, register == regCurrentCount:
	default:
		a.fail(illegalRegister)
	}
}

func isID(offset uint64) bool { return offset == regID }
