//go:build !unix

package program

// mapImage declines, since Windows could not replace a mapped file for --write.
func mapImage(string, int64) (image []byte, ok bool) { return nil, false }
