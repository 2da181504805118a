//go:build !unix

package session

import "os"

// tryLock takes no lock, since one would keep the file from being read too.
func tryLock(*os.File) bool { return true }
