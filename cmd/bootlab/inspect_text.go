package main

import (
	"cmp"
	"fmt"

	"example.com/bootlab/images"
)

func reportLine(heading, format string, args ...any) string {
	return fmt.Sprintf("%-12s ", heading+":") + fmt.Sprintf(format, args...)
}

func describeDisk(r *images.Report) []string {
	lines := []string{reportLine("format", "%s, %d bytes", describeFormat(r), r.Size)}
	if r.Format != images.CD {
		g := r.Geometry
		lines = append(lines, reportLine("geometry", "cylinders %d, heads %d, sectors %d", g.Cylinders, g.Heads, g.Sectors))
	}
	if r.Format != images.CD || r.Signature {
		signature := "missing"
		if r.Signature {
			signature = "55AA"
		}
		lines = append(lines, reportLine("signature", "%s", signature), reportLine("boot sector", "%d bytes free", r.FreeBytes))
	}
	for _, p := range r.Partitions {
		lines = append(lines, describePartition(p))
	}
	for _, e := range r.BootCatalogue {
		lines = append(lines, describeBootEntry(e))
	}
	for _, v := range r.OtherVolumes {
		lines = append(lines, reportLine("also", "%s", nameVolume(&v, true)))
	}
	for _, note := range r.Notes {
		lines = append(lines, reportLine("note", "%s", note))
	}
	if r.FileSystem == nil {
		return append(lines, reportLine("file system", "no FAT or ISO 9660"))
	}
	return append(lines, describeFiles(r)...)
}

func describeFormat(r *images.Report) string {
	switch r.Format {
	case images.HardDisk:
		return "hd, a hard disk"
	case images.BareSector:
		return "sector"
	case images.CD:
		return "iso, a CD"
	}
	return string(r.Format) + " floppy"
}

func describePartition(p images.Partition) string {
	kind := cmp.Or(p.TypeGUID, fmt.Sprintf("%02X", p.Type))
	line := reportLine(fmt.Sprint("partition ", p.Number), "type %s, sectors %d to %d", kind, p.Start, p.Start+p.Sectors-1)
	if p.Name != "" {
		line += fmt.Sprintf(", named %q", p.Name)
	}
	if p.Active {
		line += ", active"
	}
	return line
}

func describeBootEntry(e images.BootEntry) string {
	line := reportLine("El Torito", "%s, block %d, ", e.Platform, e.Block)
	if e.Emulation == "none" {
		line += fmt.Sprintf("no emulation, loads %d sectors", e.Sectors)
	} else {
		line += "emulates " + e.Emulation
	}
	if !e.Bootable {
		line += ", not bootable"
	}
	return line
}

func nameVolume(v *images.FileSystem, withPartition bool) string {
	name := v.Type
	if v.LongNames != "" {
		name += " with " + v.LongNames
	}
	if withPartition && v.Partition != 0 {
		name += fmt.Sprint(" in partition ", v.Partition)
	}
	return name
}

func describeFiles(r *images.Report) []string {
	v := r.FileSystem
	room := fmt.Sprintf("%d clusters of %d bytes, %d bytes free", v.Clusters, v.ClusterBytes, v.FreeBytes)
	if v.FATs == 0 {
		room = fmt.Sprintf("%d blocks of %d bytes", v.Clusters, v.ClusterBytes)
	}
	lines := []string{reportLine("file system", "%s, %s", nameVolume(v, len(r.Partitions) > 1), room)}
	if v.Label != "" {
		lines = append(lines, reportLine("label", "%s", v.Label))
	}
	for _, e := range r.Files {
		if e.Folder {
			lines = append(lines, fmt.Sprintf("%11s  %s/", "", e.Name))
		} else {
			lines = append(lines, fmt.Sprintf("%11d  %s", e.Size, e.Name))
		}
	}
	return lines
}

func describeELF(r *images.ELFReport) []string {
	lines := []string{
		reportLine("format", "ELF (%s, %s, %s), %d bytes", r.Format, r.Machine, r.Type, r.Size),
		reportLine("entry", "%#x", r.Entry),
		reportLine("interpreter", "%s", cmp.Or(r.Interpreter, "none")),
		reportLine("debugging", "symbols %t, DWARF %t", r.Symbols, r.DWARF),
	}
	for _, s := range r.Segments {
		lines = append(lines, reportLine("segment", "%#x %s, %d bytes, %d in memory", s.Address, s.Permissions, s.FileSize, s.MemorySize))
	}
	return lines
}
