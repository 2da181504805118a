package session

import (
	"fmt"
	"os"
	"slices"

	"example.com/bootlab/tools/internal/machine"
	"example.com/bootlab/tools/internal/usage"
)

// openDisks has each write reach its file before the guest is told that it is done, so that no signal loses one.
// As in QEMU, a file has one writer: two, each with its own idea of the contents, would damage a file system.
func (s *session) openDisks() error {
	const wayOut = "use a copy or -snapshot, or -drive with file.locking=off to write to it all the same"
	for i := range s.Drives {
		drive := &s.Drives[i]
		if !drive.WriteThrough {
			continue
		}
		writesSameFile := func(other machine.Drive) bool { return other.WriteThrough && usage.SameFile(drive.Path, other.Path) }
		if !drive.Unlocked && slices.ContainsFunc(s.Drives[:i], writesSameFile) {
			return fmt.Errorf("%s is in two drives; %s", drive.Path, wayOut)
		}
		file, err := os.OpenFile(drive.Path, os.O_WRONLY, 0)
		if err != nil {
			return fmt.Errorf("cannot keep the guest's writes: %w; with -snapshot or readonly=on the file is only read", err)
		}
		s.onClose(file.Close)
		if !drive.Unlocked && !tryLock(file) {
			return fmt.Errorf("%s is in use by another run; end that, %s", drive.Path, wayOut)
		}
		drive.OnWrite = func(offset int64, data []byte) error {
			_, err := file.WriteAt(data, offset)
			return err
		}
	}
	return nil
}
