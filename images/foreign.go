package images

import (
	"bytes"

	"example.com/bootlab/images/internal/partition"
)

// Foreign names a file format that is easily mistaken for a raw disk image, and
// says how to get one from it. It reports false if data has no such format.
func Foreign(data []byte) (format, advice string, ok bool) {
	const convert = "convert it with `qemu-img convert -O raw FILE disk.img`"
	for _, known := range []struct {
		offset                int
		magic, format, advice string
	}{
		{0, "\x1f\x8b\x08", "a gzip archive", "unpack it with `gunzip`"},
		{0, "\xfd7zXZ\x00", "an xz archive", "unpack it with `unxz`"},
		{4, "1AY&SY", "a bzip2 archive", "unpack it with `bunzip2`"},
		{0, "\x28\xb5\x2f\xfd", "a zstd archive", "unpack it with `unzstd`"},
		{0, "PK\x03\x04", "a zip archive", "unpack it with `unzip`"},
		{0, "7z\xbc\xaf\x27\x1c", "a 7z archive", "unpack it with `7z x`"},
		{0, "QFI\xfb", "a qcow2 image", convert},
		{0, "KDMV", "a VMDK image", convert},
		{0, "vhdxfile", "a VHDX image", convert},
		{0, "conectix", "a VHD image", convert},
		{0x40, "\x7f\x10\xda\xbe", "a VDI image", convert},
		{0, "version https://git-lfs", "a Git LFS pointer", "fetch the file with `git lfs pull`"},
	} {
		if hasAt(data, known.offset, known.magic) {
			return known.format, known.advice, true
		}
	}
	switch {
	case partition.HasSignature(data), hasAt(data, 0x8001, "CD001"): // a disk or a CD, however it starts
	case hasAt(data, 0, "MZ") && bytes.IndexByte(data, 0) >= 0:
		return "a DOS or Windows executable", "put it on a DOS disk to run it", true
	case hasAt(data, 0, "\xcf\xfa\xed\xfe"):
		return "a macOS executable", "build it for x86-64 Linux", true
	}
	return "", "", false
}

func hasAt(data []byte, offset int, magic string) bool {
	return len(data) >= offset+len(magic) && string(data[offset:offset+len(magic)]) == magic
}
