package product

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/ecgflow/ecgflow/internal/testutil/testenv"
)

// layers lists folders from the bottom up. A package belongs to the longest
// that matches, and may import only its own folder and lower layers.
var layers = [][]string{
	{"internal/dsp", "internal/config", "internal/logqueue", "pipeline/ecg"},
	{"internal/alerts", "internal/rhythm", "models"},
	{"pipeline/internal"},
	{"pipeline", "internal/detect"},
	{"configs"},
	{"pipeline/pipelinetest"},
	{"internal", "internal/config/reference"},
	{"sources/*", "operators/*", "sinks/*"},
	{"."},
	{"cmd", "bench", "test", "training"},
}

func place(pkg string) (layer int, folder string) {
	for prefix := pkg; ; prefix = path.Dir(prefix) {
		for layer, folders := range layers {
			if slices.Contains(folders, prefix) || slices.Contains(folders, path.Dir(prefix)+"/*") {
				return layer, prefix
			}
		}
	}
}

func TestImportsRunOneWay(t *testing.T) {
	root, checked := os.DirFS(testenv.Root(t)), 0
	err := fs.WalkDir(root, ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			return err
		}
		text, err := fs.ReadFile(root, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, text, parser.ImportsOnly)
		if err != nil {
			return err
		}
		layer, folder := place(path.Dir(name))
		for _, spec := range file.Imports {
			if imported, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), "github.com/ecgflow/ecgflow"); ours {
				checked++
				if theirs, other := place(path.Clean("./" + imported)); theirs >= layer && other != folder {
					t.Errorf("%s must not import %s", name, spec.Path.Value)
				}
			}
		}
		return nil
	})
	if err != nil || checked == 0 {
		t.Fatal(err, checked)
	}
}
