// Package features lets a network's input be a struct with a named field for
// each feature, and still be passed as a slice without a copy.
//
// The struct may hold only float32, and arrays and structs of that. The order of
// its fields is the order of the network's inputs, so it is part of the features'
// version (see package modelfile). Its length is unsafe.Sizeof divided by Bytes.
package features

import "unsafe"

// Bytes is the size of one feature.
const Bytes = 4

// Vector returns the fields of a struct as a slice that shares its memory.
func Vector[T any](s *T) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(s)), unsafe.Sizeof(*s)/Bytes)
}

// Matrix is Vector for several structs, one after another.
func Matrix[T any](rows []T) []float32 {
	first := unsafe.SliceData(rows)
	return unsafe.Slice((*float32)(unsafe.Pointer(first)), len(rows)*int(unsafe.Sizeof(*first)/Bytes))
}
