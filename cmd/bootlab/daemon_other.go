//go:build !unix

package main

// daemonizer is nil, since -daemonize is for Unix alone, as in QEMU.
func daemonizer() func() (ready func() error, status int, err error) { return nil }
