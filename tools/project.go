package tools

import "example.com/bootlab/tools/internal/starter"

// NewProject starts a project in dir, with a boot sector, a passing test and a
// CI workflow. It returns the paths of the files, and overwrites none.
func NewProject(dir string) ([]string, error) { return starter.Write(starter.Sector, dir) }

// NewKernelProject is NewProject for a Multiboot kernel in C, which make builds.
func NewKernelProject(dir string) ([]string, error) { return starter.Write(starter.Kernel, dir) }
