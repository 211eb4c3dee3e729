package npy

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestFileHoldsHeaderAndRows(t *testing.T) {
	path := filepath.Join(t.TempDir(), "x.npy")
	w, err := Create(path, 1, 2)
	if err != nil {
		t.Fatal(err)
	}
	if err := w.Write(1, -2); err != nil {
		t.Fatal(err)
	}
	if err := w.Write(1); err == nil || w.Rows() != 1 {
		t.Errorf("a short row gave error %v and left %d rows", err, w.Rows())
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	got, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	text := "{'descr': '<f4', 'fortran_order': False, 'shape': (1, 1, 2,)}"
	want := "\x93NUMPY\x01\x00\xf6\x00" + text + strings.Repeat(" ", 245-len(text)) + "\n\x00\x00\x80\x3f\x00\x00\x00\xc0"
	if string(got) != want {
		t.Errorf("got %q\nwant %q", got, want)
	}
}

func TestBadShapesAreRefused(t *testing.T) {
	for _, shape := range [][]int{{0}, {-1}, {1 << 20, 1 << 20}, {1, 1, 1, 1, 1, 1, 1, 1, 1}} {
		if _, err := Create(filepath.Join(t.TempDir(), "x.npy"), shape...); err == nil {
			t.Errorf("shape %v was accepted", shape)
		}
	}
}
