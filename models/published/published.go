// Package published holds the classifiers of Barberis, Banha and Ferretti, trained anew. README.md is their card.
//
// Advanced: the built-in operators load these weights themselves. The inputs and
// outputs of a network may change whenever it is trained anew.
package published

import "embed"

//go:embed *.onnx *.json
var files embed.FS

// Read returns a model by the name of its file, such as net5.onnx.
func Read(name string) ([]byte, error) { return files.ReadFile(name) }
