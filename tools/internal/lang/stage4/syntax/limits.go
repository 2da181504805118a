package syntax

// Limits on a program's text.
const (
	MaxLines        = 1_000_000 // with includes
	MaxText         = 64 << 20  // bytes, with includes and after #define
	MaxIncludeDepth = 64
	MaxIncludes     = 10_000
	MaxDefineName   = 64 // characters
	MaxArguments    = 255
	MaxGlobalBytes  = 1 << 30
)
