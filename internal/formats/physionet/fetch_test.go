package physionet

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// mirror serves one database from memory.
type mirror struct {
	files map[string]string
	// serve, if set, may answer for a file in the mirror's place.
	serve func(w http.ResponseWriter, r *http.Request, file string) bool

	mutex    sync.Mutex
	requests []string
}

const samples = "0123456789"

func newMirror() *mirror {
	return &mirror{files: map[string]string{
		"100.hea": "100 1 360\nshared.dat 16\n", "100.atr": "beats", "shared.dat": samples, "1001.hea": "1001 0", "old/a 1%.txt": "text",
	}}
}

func (m *mirror) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	file := strings.TrimPrefix(r.URL.Path, "/files/db/1.0.0/")
	content, listed := m.files[file]
	switch {
	case file == "SHA256SUMS.txt":
		for name, content := range m.files {
			fmt.Fprintf(w, "%x %s\n", sha256.Sum256([]byte(content)), name)
		}
	case !listed:
		http.NotFound(w, r)
	default:
		m.requests = append(m.requests, strings.TrimSpace(file+" "+r.Header.Get("Range")))
		if m.serve == nil || !m.serve(w, r, file) {
			http.ServeContent(w, r, file, time.Time{}, strings.NewReader(content))
		}
	}
}

// fetch returns the files that are then in the folder.
func (m *mirror) fetch(t *testing.T, dir, name string) ([]string, error) {
	server := httptest.NewServer(m)
	address := strings.Replace(server.URL, "//", "//user:hunter2@", 1) + "/files/"
	err := (&Fetcher{Client: server.Client(), Mirror: address, Dir: filepath.Join(dir, "out"), Done: func(string, bool) {}}).Fetch(t.Context(), name)
	server.Close()
	if err != nil && strings.Contains(err.Error(), "hunter2") {
		t.Errorf("the password is in %v", err)
	}
	var files []string
	if err := fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files = append(files, strings.TrimPrefix(path, "out/db/"))
		}
		return err
	}); err != nil {
		t.Fatal(err)
	}
	return files, err
}

func TestFetchTakesTheFilesOfARecordOnce(t *testing.T) {
	record := []string{"100.atr", "100.hea", "shared.dat"}
	for name, want := range map[string][]string{
		"db/100": record, "db/1.0.0/100.hea": record, "db/old": {"old/a 1%.txt"},
		"db": {"100.atr", "100.hea", "1001.hea", "old/a 1%.txt", "shared.dat"},
	} {
		m, dir := newMirror(), t.TempDir()
		for range 2 {
			if got, err := m.fetch(t, dir, name); err != nil || !slices.Equal(got, want) || len(m.requests) != len(want) {
				t.Errorf("%s: got %q in %d requests (%v), want %q", name, got, len(m.requests), err, want)
			}
		}
	}
}

func TestFetchResumes(t *testing.T) {
	breakOff := func(w http.ResponseWriter, r *http.Request, _ string) bool {
		if r.Header.Get("Range") != "" {
			return false
		}
		w.Header().Set("Content-Length", fmt.Sprint(len(samples)))
		fmt.Fprint(w, samples[:4])
		return true
	}
	ignoreRange := func(w http.ResponseWriter, _ *http.Request, _ string) bool {
		fmt.Fprint(w, samples)
		return true
	}
	for name, c := range map[string]struct {
		part  string
		serve func(http.ResponseWriter, *http.Request, string) bool
		want  string
	}{
		"after an earlier run":    {part: "012", want: "[shared.dat bytes=3-]"},
		"within one run":          {serve: breakOff, want: "[shared.dat shared.dat bytes=4-]"},
		"from a wrong start":      {part: "xyz", want: "[shared.dat bytes=3- shared.dat]"},
		"from too long a start":   {part: samples + "x", want: "[shared.dat bytes=11- shared.dat]"},
		"where ranges are unused": {part: "012", serve: ignoreRange, want: "[shared.dat bytes=3-]"},
	} {
		m, dir := newMirror(), t.TempDir()
		m.serve = c.serve
		path := filepath.Join(dir, "out", "db", "shared.dat")
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path+".part", []byte(c.part), 0o600)); err != nil {
			t.Fatal(err)
		}
		files, err := m.fetch(t, dir, "db/shared.dat")
		if content, _ := os.ReadFile(path); err != nil || len(files) != 1 || string(content) != samples || fmt.Sprint(m.requests) != c.want {
			t.Errorf("%s: got %q in %q after %v (%v)", name, content, files, m.requests, err)
		}
	}
}

func TestFetchKeepsNothingThatIsWrong(t *testing.T) {
	for name, want := range map[string]string{
		"db/100.atr": "checksum", "db/1001": "answered 403", "db/7": "no such record", "nodb/100": "no SHA256SUMS.txt",
		"db/../100": "expected DATABASE/RECORD", "../db": "expected DATABASE/RECORD", "db": "leads out of the folder",
	} {
		m := newMirror()
		m.files["../escape"] = "x"
		m.serve = func(w http.ResponseWriter, _ *http.Request, file string) bool {
			if file == "1001.hea" {
				w.WriteHeader(http.StatusForbidden)
			}
			fmt.Fprint(w, "something else")
			return true
		}
		if files, err := m.fetch(t, t.TempDir(), name); err == nil || !strings.Contains(err.Error(), want) || files != nil {
			t.Errorf("%s: got %q and the error %v, want one with %q", name, files, err, want)
		}
	}
}
