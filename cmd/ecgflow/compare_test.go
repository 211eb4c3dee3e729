package main

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ecgflow/ecgflow/internal/eval/compare"
)

// writeUnevenBeats writes 40 s of a simulated lead II, from the given second, as a table without times.
func writeUnevenBeats(t *testing.T, start, rate, gain float64) string {
	var table strings.Builder
	table.WriteString("II (mV)\n")
	for i := range int(40 * rate) {
		now, value := start+float64(i)/rate, 0.0
		for k := math.Floor(now) - 1; k <= now+1; k++ {
			since := now - k - 0.1*math.Sin(k*k)
			value += math.Exp(-math.Pow(since/0.015, 2)) + 0.2*math.Exp(-math.Pow((since-0.25)/0.06, 2))
		}
		fmt.Fprintf(&table, "%.4f\n", gain*value)
	}
	path := filepath.Join(t.TempDir(), "lead.csv")
	if err := os.WriteFile(path, []byte(table.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestCompareAlignsTwoFilesOrNamesTheMissingFlag(t *testing.T) {
	out := t.TempDir()
	arguments := []string{"compare", writeUnevenBeats(t, 7.25, 200, 0.8), writeUnevenBeats(t, 0, 250, 1), "--out", out, "--rate", "200"}
	execute := func(more ...string) error {
		root := newRootCommand()
		root.SetOut(io.Discard)
		root.SetArgs(append(arguments, more...))
		return root.Execute()
	}
	if err := execute(); err == nil || !strings.Contains(err.Error(), "--reference-rate") {
		t.Errorf("without the reference's rate: %v", err)
	}
	if err := execute("--reference-rate", "250"); err != nil {
		t.Fatal(err)
	}
	var result compare.Result
	figures, _ := os.ReadFile(filepath.Join(out, "comparison.json"))
	if err := json.Unmarshal(figures, &result); err != nil || result.Alignment == nil {
		t.Fatalf("%v in %s", err, figures)
	}
	if math.Abs(result.Alignment.Offset-7.25) > 0.003 || math.Abs(result.Beat.Gain-0.8) > 0.01 {
		t.Errorf("got %s", figures)
	}
	if page, _ := os.ReadFile(filepath.Join(out, "comparison.html")); strings.Count(string(page), "<svg") != 7 {
		t.Error("the page lacks plots")
	}
}
