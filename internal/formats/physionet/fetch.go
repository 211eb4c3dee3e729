// Package physionet downloads records from PhysioNet or a mirror of it.
package physionet

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/ecgflow/ecgflow/internal/formats/record"
	"github.com/ecgflow/ecgflow/internal/formats/wfdb"
)

// Home is where PhysioNet serves its open databases.
const Home = "https://physionet.org/files"

const (
	defaultVersion = "1.0.0"
	maxListBytes   = 256 << 20
)

// Fetcher downloads from one mirror into one folder.
type Fetcher struct {
	Client *http.Client
	Mirror string
	Dir    string
	// Done is told each file that is in place and checked, and whether it was there before.
	Done func(path string, kept bool)
}

// ErrUsage marks a name or mirror that is not well formed.
var ErrUsage = errors.New("cannot fetch")

var (
	namePattern = regexp.MustCompile(`^(\w[\w.-]*)(?:/(\d+\.\d+(?:\.\d+)?))?(?:/(.+?))?/?$`)
	sumPattern  = regexp.MustCompile(`^([0-9a-fA-F]{64})\s+\*?(?:\./)?(.+?)\s*$`)
)

// database is one version of a database on the mirror.
type database struct {
	*Fetcher
	url  *url.URL
	sums map[string]string // by file
	root *os.Root
}

// Fetch downloads "DATABASE[/VERSION][/RECORD]" into Dir/DATABASE. RECORD may
// also be a file or a folder; without it, the whole database is fetched.
func (f *Fetcher) Fetch(ctx context.Context, name string) error {
	m := namePattern.FindStringSubmatch(name)
	if m == nil || m[3] != "" && !isSafe(m[3]) {
		return fmt.Errorf("%w %q: expected DATABASE/RECORD, such as mitdb/100", ErrUsage, name)
	}
	mirror, err := url.Parse(f.Mirror)
	if err != nil || mirror.Host == "" || mirror.Scheme != "http" && mirror.Scheme != "https" {
		return fmt.Errorf("%w: the mirror is not an http or https address", ErrUsage)
	}
	db := &database{Fetcher: f}
	if err := db.findSums(ctx, mirror.JoinPath(m[1]), m[2]); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	queue := db.filesOf(wfdb.RecordName(m[3]))
	if len(queue) == 0 {
		return fmt.Errorf("%s: the database lists no such record", name)
	}
	dir := filepath.Join(f.Dir, m[1])
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	if db.root, err = os.OpenRoot(dir); err != nil {
		return err
	}
	defer db.root.Close()
	for done := map[string]bool{}; len(queue) > 0; queue = queue[1:] {
		file := queue[0]
		if done[file] {
			continue
		}
		done[file] = true
		if err := db.fetchFile(ctx, file); err != nil {
			return fmt.Errorf("%s/%s: %w", m[1], record.Text(file), err)
		}
		queue = append(queue, db.namedBy(file)...)
	}
	return nil
}

// isSafe reports whether a listed name stays in the database's folder on any system.
func isSafe(name string) bool {
	return filepath.IsLocal(name) && path.Clean(name) == name && !strings.ContainsAny(name, `\:`) && record.Text(name) == name
}

// findSums reads the list of files. A mirror may leave out the version's folder.
func (db *database) findSums(ctx context.Context, home *url.URL, version string) error {
	folders := []string{version}
	if version == "" {
		folders = []string{defaultVersion, ""}
	}
	for _, folder := range folders {
		for _, list := range []string{"SHA256SUMS.txt", "SHA256SUMS"} {
			db.url = home.JoinPath(folder)
			err := db.get(ctx, list, 0, func(body io.Reader, _ bool) error { return db.readSums(body) })
			if !errors.Is(err, errNotFound) {
				return err
			}
		}
	}
	return fmt.Errorf("the mirror has no SHA256SUMS.txt for version %s of this database: check its name, or give a version as in ludb/1.0.1/data/1", folders[0])
}

func (db *database) readSums(body io.Reader) error {
	db.sums = map[string]string{}
	lines := bufio.NewScanner(io.LimitReader(body, maxListBytes))
	for lines.Scan() {
		if m := sumPattern.FindStringSubmatch(lines.Text()); m != nil {
			db.sums[m[2]] = strings.ToLower(m[1])
		}
	}
	if lines.Err() == nil && len(db.sums) == 0 {
		return errors.New("the mirror's SHA256SUMS.txt lists no files")
	}
	return lines.Err()
}

func (db *database) filesOf(name string) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(db.sums)), func(file string) bool {
		return name != "" && file != name && strings.TrimSuffix(file, path.Ext(file)) != name && !strings.HasPrefix(file, name+"/")
	})
}

// namedBy returns the listed signal files and segments that a header names.
func (db *database) namedBy(file string) []string {
	if wfdb.RecordName(file) == file {
		return nil
	}
	h, err := wfdb.ReadHeader(filepath.Join(db.root.Name(), file))
	if err != nil {
		return nil // it is as published, and reading it will say what is wrong
	}
	var names []string
	for _, s := range h.Signals {
		names = append(names, path.Join(path.Dir(file), s.File))
	}
	for _, s := range h.Segments {
		names = append(names, path.Join(path.Dir(file), s.Name+".hea"))
	}
	return slices.DeleteFunc(names, func(name string) bool { return db.sums[name] == "" })
}
