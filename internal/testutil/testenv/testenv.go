// Package testenv gives tests what only some machines have, and skips them
// with a reason elsewhere.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
)

// Data returns a path under ECGFLOW_DATA, the folder of real recordings.
func Data(t testing.TB, elements ...string) string {
	t.Helper()
	folder := os.Getenv("ECGFLOW_DATA")
	if folder == "" {
		t.Skip("needs real recordings: set ECGFLOW_DATA")
	}
	return filepath.Join(append([]string{folder}, elements...)...)
}

// Python returns the interpreter that has the oracles installed.
func Python(t testing.TB) string {
	t.Helper()
	python := os.Getenv("ECGFLOW_PYTHON")
	if python == "" {
		t.Skip("needs Python with .ci/requirements.txt installed: set ECGFLOW_PYTHON")
	}
	return python
}

// Program returns the path of the first of the named programs that is installed.
func Program(t testing.TB, names ...string) string {
	t.Helper()
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	t.Skipf("needs %s, which is not installed", names[0])
	return ""
}

// Root returns the folder that holds go.mod.
func Root(t testing.TB) string {
	t.Helper()
	folder, err := os.Getwd()
	for err == nil && folder != filepath.Dir(folder) {
		if _, err := os.Stat(filepath.Join(folder, "go.mod")); err == nil {
			return folder
		}
		folder = filepath.Dir(folder)
	}
	t.Fatal("the test does not run inside the checkout")
	return ""
}

// Binary returns the ecgflow program: the one that ECGFLOW_BINARY names, or
// else one built for this test.
func Binary(t testing.TB) string {
	t.Helper()
	if path := os.Getenv("ECGFLOW_BINARY"); path != "" {
		return path
	}
	path := filepath.Join(t.TempDir(), "ecgflow")
	if runtime.GOOS == "windows" {
		path += ".exe"
	}
	build := exec.Command("go", "build", "-o", path, "./cmd/ecgflow")
	build.Dir = Root(t)
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("building ecgflow: %v\n%s", err, output)
	}
	return path
}
