package machine

import "example.com/bootlab/images"

// profiled is a PC or a process.
type profiled interface {
	StartProfile()
	Profile() ([]byte, error)
}

// StartProfile and SaveProfile carry out --profile.
func (c *Config) StartProfile(guest profiled) {
	if c.Profile != "" {
		guest.StartProfile()
	}
}

func (c *Config) SaveProfile(guest profiled) error {
	if c.Profile == "" {
		return nil
	}
	file, err := guest.Profile()
	if err != nil {
		return err
	}
	return images.WriteFile(c.Profile, file, 0o666)
}
