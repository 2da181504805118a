package bios

// isOptional reports whether a function is one that many real BIOSes lack too. Boot loaders
// and kernels ask for these and go on without them, so a refusal is no cause for a warning.
func isOptional(vector, function uint8) bool {
	switch uint16(vector)<<8 | uint16(function) {
	case 0x1500, 0x1501, 0x1502, 0x1503, // the cassette
		0x1540, 0x1541, 0x1542, 0x1543, 0x1544, // the PC Convertible's, of which MS-DOS calls the wait for an event
		0x1584,                         // the joystick
		0x158A, 0x15C7, 0x15DA, 0x15E8, // the size of memory, in various makers' ways
		0x15C4, 0x15C9, 0x15D8, // Micro Channel, the processor's type, EISA
		0x1325, 0x134E, // a drive's identity and its configuration
		0x1620, 0x1621, 0x1622, 0x1692, 0x16A2, // keyboards of 122 keys
		0x1ABB: // the TPM
		return true
	}
	return false
}
