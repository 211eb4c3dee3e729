package modelfile

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ecgflow/ecgflow/internal/testutil/onnxtest"
	"github.com/ecgflow/ecgflow/internal/testutil/testenv"
	"github.com/ecgflow/ecgflow/models/onnx"
)

func network(metadata map[string]string) []byte {
	g := onnxtest.Graph{Metadata: metadata}
	return g.File(g.Node("Relu", nil, g.Input(1, 4)))
}

func TestOnlyTheVersionThatIsComputedIsAccepted(t *testing.T) {
	for _, c := range []struct {
		metadata map[string]string
		computed int
		want     string // in the error, or "" for none
	}{
		{nil, 1, ""},
		{map[string]string{"author": "2"}, 1, ""},
		{map[string]string{versionKey: "1"}, 1, ""},
		{map[string]string{versionKey: "2"}, 2, ""},
		{nil, 2, `version "1", and this ecgflow computes version 2`},
		{map[string]string{versionKey: "2"}, 1, `version "2", and this ecgflow computes version 1`},
		{map[string]string{versionKey: ""}, 1, `version ""`},
		{map[string]string{versionKey: "\x1b[2J"}, 1, `version "\x1b[2J"`},
	} {
		_, err := Network(network(c.metadata), c.computed)
		if (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q for version %d: got %v, want %q", c.metadata, c.computed, err, c.want)
		}
	}
}

func TestLoadNamesTheFileAndTheCause(t *testing.T) {
	dir := t.TempDir()
	parse := func(file []byte) (*onnx.Model, error) { return Network(file, 1) }
	for name, content := range map[string][]byte{
		"good": network(nil), "empty": nil, "huge": nil, "text": []byte("weights"), "later": network(map[string]string{versionKey: "2"}),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), content, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if err := os.Truncate(filepath.Join(dir, "huge"), onnx.MaxFileBytes+1); err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]string{
		"absent": "does not exist", ".": "is not a file", "empty": "is empty", "huge": "limit of 64 MiB",
		"text": "not a valid ONNX model", "later": `version "2"`,
	} {
		path := filepath.Join(dir, name)
		if _, err := Load(path, network(nil), parse); err == nil || !strings.HasPrefix(err.Error(), path) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want the path and %q", name, err, want)
		}
	}
	if _, err := Load(filepath.Join(dir, "good"), nil, parse); err != nil {
		t.Errorf("a file: %v", err)
	}
	if _, err := Load("", network(nil), parse); err != nil {
		t.Errorf("the embedded model: %v", err)
	}
}

func TestDefaultModelsStateTheirVersion(t *testing.T) {
	for _, pattern := range []string{"af/*", "beat/*", "fwaves/*", "vf/*", "vf/folds/*", "waves/*"} {
		paths, _ := filepath.Glob(filepath.Join(testenv.Root(t), "models", pattern+".onnx"))
		if len(paths) == 0 {
			t.Errorf("no model matches %s", pattern)
		}
		for _, path := range paths {
			model, err := Load(path, nil, func(file []byte) (*onnx.Model, error) { return onnx.Load(file) })
			if err != nil {
				t.Fatal(err)
			}
			if _, ok := model.Metadata(versionKey); !ok {
				t.Errorf("%s does not state %s", path, versionKey)
			}
		}
	}
}
