package program

import (
	"fmt"
	"os"
	"path/filepath"

	"example.com/bootlab/images"
	"example.com/bootlab/tools/internal/lang"
)

// SaveSnapshotFromFolder copies the state that an S program has left in its folder to the file Snapshot.
func (p *Program) SaveSnapshotFromFolder(folder string) error {
	return p.saveSnapshot(os.ReadFile(filepath.Join(folder, lang.GuestSnapshot)))
}

// SaveSnapshotFromDisk does the same for a program that has run on a PC.
func (p *Program) SaveSnapshotFromDisk(disk []byte) error {
	volume, err := images.OpenVolume(disk)
	if err != nil {
		return err
	}
	return p.saveSnapshot(volume.ReadFile(lang.GuestSnapshot))
}

func (p *Program) saveSnapshot(data []byte, readError error) error {
	if readError != nil {
		return fmt.Errorf("the run ended before %s had made its snapshot: %w", p.Name, readError)
	}
	return images.WriteFile(p.Snapshot, data, 0o666)
}
