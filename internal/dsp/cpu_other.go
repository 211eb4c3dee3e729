//go:build !amd64

package dsp

var hasAVX2, hasAVX512 bool

// Never called: they let the dispatching code compile unchanged.

func sumAVX2([]float32) float32                               { panic("no AVX2") }
func dotAVX2(_, _ []float32) float32                          { panic("no AVX2") }
func sumAbsDiffAVX2(_, _ []float32) float32                   { panic("no AVX2") }
func minMaxAVX2(_ []float32, _, _ float32) (_, _ float32)     { panic("no AVX2") }
func skipValidAVX2([]float32, float32) int                    { panic("no AVX2") }
func scaleAVX2(_, _ []float32, _, _ float32)                  { panic("no AVX2") }
func axpyAVX2(_, _ []float32, _ float32)                      { panic("no AVX2") }
func addSquaresAVX2(_, _ []float32, _ float32)                { panic("no AVX2") }
func productsAVX2(_, _ []float32) (_, _, _ float32)           { panic("no AVX2") }
func summitsAVX2([]float32) uint64                            { panic("no AVX2") }
func correlateAVX2(_, _, _ []float32)                         { panic("no AVX2") }
func polyphaseAVX2(_, _, _ []float32, _, _, _, _, _ uint64)   { panic("no AVX2") }
func polyphaseAVX512(_, _, _ []float32, _, _, _, _, _ uint64) { panic("no AVX-512") }
