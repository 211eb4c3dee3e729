// Package featuretest compares the inputs of networks with golden values, so
// that a model trained with a released recipe keeps working.
//
// The golden files of version 1 were written by the first release's code. Never
// renew one: if a test fails, the features have changed, and need a new version
// (see package modelfile).
package featuretest

import (
	"embed"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"reflect"
	"strconv"
	"strings"
	"testing"
)

// RateHz is the rate of the stored recording.
const RateHz = 250

//go:embed testdata
var stored embed.FS

// Beat is the truth about a simulated beat.
type Beat struct {
	T, RR float64 // in seconds; RR is 0 for the first beat and after the gap
	Label byte    // 'N', 'S' or 'V'
}

// Recording returns 90 simulated seconds of leads II and V1 in millivolts, and their beats. It is
// stored, since the simulator's output may change. It holds, from these seconds on:
//
//	0 sinus rhythm   12 atrial ectopy   24 bigeminy   32 noise   38 a gap
//	39 couplets      49 VT              54 a pause    57 AF      82 VF
func Recording(t testing.TB) (leads [][]float32, beats []Beat) {
	t.Helper()
	samples, err := stored.ReadFile("testdata/simulated.i16") // little-endian µV, the leads in turn
	list, listErr := stored.ReadFile("testdata/beats.txt")
	if err := errors.Join(err, listErr); err != nil {
		t.Fatal(err)
	}
	leads = make([][]float32, 2)
	for i := range len(samples) / 2 {
		millivolts := float32(math.NaN())
		if v := int16(binary.LittleEndian.Uint16(samples[2*i:])); v != math.MinInt16 {
			millivolts = float32(v) / 1000
		}
		leads[i%2] = append(leads[i%2], millivolts)
	}
	for line := range strings.Lines(string(list)) {
		var b Beat
		if _, err := fmt.Sscanf(line, "%f %f %c", &b.T, &b.RR, &b.Label); err != nil {
			t.Fatal(err)
		}
		beats = append(beats, b)
	}
	return leads, beats
}

// Nearest returns the beat that is nearest to a second.
func Nearest(beats []Beat, seconds float64) (nearest Beat) {
	for i, b := range beats {
		if i == 0 || math.Abs(b.T-seconds) < math.Abs(nearest.T-seconds) {
			nearest = b
		}
	}
	return nearest
}

// Names returns the name of each value in a struct of features, and fails if one is not a float32.
func Names[T any](t testing.TB) (names []string) {
	var walk func(name string, kind reflect.Type)
	walk = func(name string, kind reflect.Type) {
		switch kind.Kind() {
		case reflect.Float32:
			names = append(names, name)
		case reflect.Array:
			for i := range kind.Len() {
				walk(fmt.Sprintf("%s[%d]", name, i), kind.Elem())
			}
		case reflect.Struct:
			for i := range kind.NumField() {
				walk(name+"."+kind.Field(i).Name, kind.Field(i).Type)
			}
		default:
			t.Fatalf("the feature %s is a %v, not a float32", name, kind)
		}
	}
	walk(reflect.TypeFor[T]().Name(), reflect.TypeFor[T]())
	return names
}

// Golden collects feature vectors, to compare them with a file.
type Golden struct {
	// Names, if set, name the values of a vector in messages.
	Names []string

	labels  []string
	vectors [][]float32
}

// Add copies a vector. The label says where it came from, and must match too.
func (g *Golden) Add(vector []float32, label string, args ...any) {
	g.labels, g.vectors = append(g.labels, fmt.Sprintf(label, args...)), append(g.vectors, append([]float32(nil), vector...))
}

// tolerance allows for the four decimals in the file, and for processors that fuse
// multiplications with additions or sum in another order. Most features lie within ±4.
const tolerance = 0.002

// Check compares the vectors with a file. If there is none, it writes the file and fails.
func (g *Golden) Check(t testing.TB, path string) {
	t.Helper()
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		t.Fatal(errors.Join(fmt.Errorf("%s was missing, and is written from the present code", path), os.WriteFile(path, g.format(), 0o666)))
	} else if err != nil {
		t.Fatal(err)
	}
	lines := strings.Split(strings.TrimSpace(string(text)), "\n")
	if len(lines) != len(g.vectors) {
		t.Fatalf("got %d vectors, and %s has %d", len(g.vectors), path, len(lines))
	}
	for row, line := range lines {
		label, values, _ := strings.Cut(line, ":")
		got, want := g.vectors[row], strings.Fields(values)
		if label != g.labels[row] || len(got) != len(want) {
			t.Fatalf("got %d values for %q, and %s has %d for %q", len(got), g.labels[row], path, len(want), label)
		}
		for i := range want {
			w, err := strconv.ParseFloat(want[i], 64)
			if v := float64(got[i]); err != nil || math.IsNaN(v) != math.IsNaN(w) || math.Abs(v-w) > tolerance {
				t.Fatalf("%s: %s is %.4f, but models were trained on %s (%s)", label, g.name(i), v, want[i], path)
			}
		}
	}
}

func (g *Golden) name(i int) string {
	if i < len(g.Names) {
		return g.Names[i]
	}
	return fmt.Sprint("value ", i)
}

func (g *Golden) format() (text []byte) {
	for row, vector := range g.vectors {
		text = append(text, g.labels[row]+":"...)
		for _, v := range vector {
			text = fmt.Appendf(text, " %g", math.Round(float64(v)*1e4)/1e4)
		}
		text = append(text, '\n')
	}
	return text
}
