package runner

import (
	"example.com/bootlab/images"
	"example.com/bootlab/tools/internal/machine"
)

// profiled is a PC or a process.
type profiled interface {
	StartProfile()
	Profile() ([]byte, error)
}

func startProfile(c *machine.Config, guest profiled) {
	if c.Profile != "" {
		guest.StartProfile()
	}
}

func saveProfile(c *machine.Config, guest profiled) error {
	if c.Profile == "" {
		return nil
	}
	file, err := guest.Profile()
	if err != nil {
		return err
	}
	return images.WriteFile(c.Profile, file, 0o666)
}
