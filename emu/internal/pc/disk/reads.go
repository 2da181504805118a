package disk

// maxRuns bounds the record of reads. A guest that makes more has a file system, and needs no advice on loading.
const maxRuns = 256

// Run is sectors that were read one after the other, from First up to End.
type Run struct{ First, End uint64 }

func (d *Disk) noteRead(lba uint64) {
	last := len(d.reads) - 1
	switch {
	case last >= maxRuns:
	case last >= 0 && d.reads[last].End == lba:
		d.reads[last].End++
	default:
		d.reads = append(d.reads, Run{lba, lba + 1})
	}
}

// Reads lists what has been read by any means, in order, and tells whether the list is whole.
func (d *Disk) Reads() (runs []Run, whole bool) { return d.reads, len(d.reads) <= maxRuns }

// Peek returns a sector as it is now. That does not count as a read.
func (d *Disk) Peek(lba uint64) *Sector {
	sector := new(Sector)
	d.peek(lba, sector)
	return sector
}

// ImageSectors is how many sectors the image has, without padding.
func (d *Disk) ImageSectors() uint64 { return d.imageSectors() }
