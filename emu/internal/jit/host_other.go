//go:build !(unix && amd64)

package jit

import "errors"

// Supported tells whether this host has a translator.
const Supported = false

func enter(*frame, *[8]uint64, *[8]uint64) {}

func mapCode(int) (codeMemory, error) { return codeMemory{}, errors.ErrUnsupported }

func (*codeMemory) unmap() {}
