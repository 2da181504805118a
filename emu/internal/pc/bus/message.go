package bus

// DeliveryMode is what a Message asks of the processors that it reaches.
type DeliveryMode uint8

// The modes, numbered as in an APIC's registers.
const (
	Fixed DeliveryMode = iota
	LowestPriority
	SMI
	_
	NMI
	Init
	StartUp
	ExtINT
)

func (m DeliveryMode) String() string {
	return [...]string{"fixed", "lowest priority", "SMI", "reserved", "NMI", "INIT", "start-up", "ExtINT"}[m&7]
}

// Message is an interrupt on its way to local APICs.
type Message struct {
	Vector      uint8
	Mode        DeliveryMode
	Destination uint8
	Logical     bool // Destination is matched with logical ids
	Level       bool // its sender must be told when it has been served
}

// MessageOf decodes the layout that the interrupt command register shares with an I/O APIC's entries.
func MessageOf(register uint64) Message {
	return Message{
		Vector:      uint8(register),
		Mode:        DeliveryMode(register >> 8 & 7),
		Destination: uint8(register >> 56),
		Logical:     register&(1<<11) != 0,
		Level:       register&(1<<15) != 0,
	}
}
