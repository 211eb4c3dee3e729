package report

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/ecgflow/ecgflow/internal/formats/filename"
)

const (
	startMark   = "{start}"
	summaryName = "summary.json"
	pageName    = "report.html"
)

// fixedPart returns what a path has before the period's start.
func fixedPart(template string) string {
	fixed, _, _ := strings.Cut(template, startMark)
	return fixed
}

// write saves a period in a folder of its own. The summary comes last, so a
// folder that has one is complete.
func write(template string, p *period) error {
	folder, err := freeFolder(template, p)
	if err != nil {
		return err
	}
	s := summarize(p)
	if p.pictures != nil {
		err = writeFile(filepath.Join(folder, pageName), func(w io.Writer) error { return writePage(w, p, s) })
	}
	return errors.Join(err, writeFile(filepath.Join(folder, summaryName), func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(s)
	}))
}

func freeFolder(template string, p *period) (string, error) {
	start := fmt.Sprintf("%04dh%02dm", int64(p.start/3600), int64(p.start/60)%60)
	if clock := p.patient.Clock(p.start); !clock.IsZero() {
		start = clock.Format("2006-01-02T150405")
	}
	wanted := filepath.Clean(filename.Fill(strings.ReplaceAll(template, startMark, start), p.patient.ID))
	for folder, n := wanted, 2; ; folder, n = fmt.Sprintf("%s_%d", wanted, n), n+1 {
		if _, err := os.Lstat(filepath.Join(folder, summaryName)); err != nil {
			return folder, os.MkdirAll(folder, 0o777)
		}
	}
}

// writeFile lets nobody see half a file.
func writeFile(path string, fill func(io.Writer) error) error {
	partial := path + ".partial"
	file, err := os.Create(partial)
	if err != nil {
		return err
	}
	buffer := bufio.NewWriterSize(file, 1<<16)
	if err := errors.Join(fill(buffer), buffer.Flush(), file.Close()); err != nil {
		return errors.Join(err, os.Remove(partial))
	}
	return os.Rename(partial, path)
}
