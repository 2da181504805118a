package machine

// A translation returns the arguments that stand for a flag's value in the real QEMU, or says why none can.
// QEMU runs in a folder of its own, so a path in them must be absolute.
type translation func() ([]string, error)

// noArguments is for a flag that concerns only our side, or that package qemu carries out as it drives QEMU.
func noArguments() ([]string, error) { return nil, nil }

// arguments translates a flag to args, if it is given.
func arguments(given bool, args ...string) translation {
	if !given {
		return noArguments
	}
	return func() ([]string, error) { return args, nil }
}

// QEMUArguments translates the machine flags for the real QEMU.
func (c *Config) QEMUArguments() ([]string, error) {
	var all []string
	for _, f := range c.machineFlags() {
		args, err := f.qemu()
		if err != nil {
			return nil, err
		}
		all = append(all, args...)
	}
	return all, nil
}
