//go:build !unix

package console

import "os"

func InBackground(*os.File) bool { return false }
