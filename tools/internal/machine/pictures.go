package machine

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"example.com/bootlab/emu"
	"example.com/bootlab/images"
	"example.com/bootlab/tools/internal/picture"
	"example.com/bootlab/tools/internal/usage"
)

// checkPictures finds now what would otherwise lose a picture at the end of a long run.
func (c *Config) checkPictures() error {
	if usage.SameOutput(c.Record, c.Screenshot) {
		return usage.Errorf("--screenshot and --record cannot both write %s", c.Record)
	}
	inputs := c.Inputs()
	return errors.Join(CheckPicture("screenshot", c.Screenshot, ".png", inputs), CheckPicture("record", c.Record, ".gif", inputs))
}

// CheckPicture refuses a path that a flag could not write to, or that is one of the inputs.
func CheckPicture(flag, path, format string, inputs []string) error {
	if path == "" {
		return nil
	}
	formats := strings.Fields(".png .gif .jpg .jpeg .bmp .ppm .webp .tif .tiff .svg .mp4 .webm .mkv .avi .mov")
	extension := strings.ToLower(filepath.Ext(path))
	if extension != format && slices.Contains(formats, extension) {
		return usage.Errorf("--%s writes only %s files, not %s", flag, format, extension)
	}
	return checkOutput(flag, path, "picture", inputs)
}

// checkProfile finds now what would otherwise lose the profile at the end of a long run.
func (c *Config) checkProfile() error {
	if c.Profile == "" {
		return nil
	}
	if usage.SameOutput(c.Profile, c.Screenshot) || usage.SameOutput(c.Profile, c.Record) {
		return usage.Errorf("--profile and a picture cannot both go to %s", c.Profile)
	}
	return checkOutput("profile", c.Profile, "profile", c.Inputs())
}

func checkOutput(flag, path, what string, inputs []string) error {
	if slices.ContainsFunc(inputs, func(input string) bool { return usage.SameFile(path, input) }) {
		return fmt.Errorf("%s is an input of this run, so no %s is written over it", path, what)
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return fmt.Errorf("--%s needs the name of a file, and %s is a folder", flag, path)
	}
	if info, err := os.Stat(filepath.Dir(path)); err != nil || !info.IsDir() {
		return fmt.Errorf("--%s: there is no folder %s to write %s in", flag, filepath.Dir(path), filepath.Base(path))
	}
	return nil
}

// SavePicture does nothing if the path is empty.
func SavePicture(path string, encode func() ([]byte, error)) error {
	if path == "" {
		return nil
	}
	file, err := encode()
	if err != nil {
		return err
	}
	return images.WriteFile(path, file, 0o666)
}

// StartCapture starts what --record and --profile need.
func (c *Config) StartCapture(pc *emu.PC) {
	if c.Record != "" {
		pc.StartRecording()
	}
	c.StartProfile(pc)
}

// SaveCapture writes the files of --screenshot, --record and --profile.
func (c *Config) SaveCapture(pc *emu.PC) error {
	return errors.Join(
		SavePicture(c.Screenshot, func() ([]byte, error) { return picture.PNG(pc.Screenshot()) }),
		SavePicture(c.Record, pc.Recording),
		c.SaveProfile(pc),
	)
}
