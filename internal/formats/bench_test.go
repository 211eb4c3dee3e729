package formats

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

func benchmarkRead(b *testing.B, path string) {
	samples := 0
	for b.Loop() {
		r := must(Open(path, Options{}))
		must(0, eachChunk(b.Context(), r, func(columns [][]float32, frames int) error {
			samples += frames * len(columns)
			return nil
		}))
		must(0, r.Close())
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(samples), "ns/sample")
}

// BenchmarkRead reads an hour of two leads.
func BenchmarkRead(b *testing.B) {
	const frames = 3600 * 250
	b.Run("wfdb212", func(b *testing.B) {
		noise := make([]byte, 3*frames)
		must(rand.NewChaCha8([32]byte{}).Read(noise))
		benchmarkRead(b, put(b, "a.hea", "a 2 250\na.dat 212\na.dat 212\n", "a.dat", string(noise)))
	})
	for _, output := range outputs {
		b.Run(string(output[1:]), func(b *testing.B) { benchmarkRead(b, write(b, filepath.Join(b.TempDir(), "a"+string(output)), frames)) })
	}
}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// BenchmarkMemory reports the most heap that is live while one day and ten days
// of two leads are read. The longest CSV file takes 5 GB of disk.
func BenchmarkMemory(b *testing.B) {
	for _, output := range []Output{WFDB, EDF, ArrowFile, Parquet, CSV} {
		for _, days := range []int{1, 10} {
			b.Run(fmt.Sprintf("%s/days=%d", output[1:], days), func(b *testing.B) {
				const dayFrames, looksPerDay = 86400 * 250, 8
				path := write(b, filepath.Join(b.TempDir(), "a"+string(output)), days*dayFrames)
				defer os.Remove(output.Files(path)[0])
				before, peak := liveHeap(), 0.0
				for b.Loop() {
					r, untilLook := must(Open(path, Options{})), 0
					must(0, eachChunk(b.Context(), r, func(_ [][]float32, frames int) error {
						if untilLook -= frames; untilLook < 0 {
							peak, untilLook = max(peak, liveHeap()-before), dayFrames/looksPerDay
						}
						return nil
					}))
					must(0, r.Close())
				}
				b.ReportMetric(peak/1e6, "live-MB")
			})
		}
	}
}
