package testenv

import (
	"os"
	"testing"
)

// Installed returns the path, which the named Debian package provides.
func Installed(t testing.TB, debianPackage, path string) string {
	t.Helper()
	if _, err := os.Stat(path); err != nil {
		t.Skipf("needs %s, which is not installed", debianPackage)
	}
	return path
}
