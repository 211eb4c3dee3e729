// Package onnxtest writes small ONNX models for tests. Field numbers are those of onnx.proto.
package onnxtest

import (
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"
)

const (
	irVersion = 8
	floatType = 1
	int64Type = 7
)

type message []byte

func (m message) integer(field protowire.Number, v int) message {
	return protowire.AppendVarint(protowire.AppendTag(m, field, protowire.VarintType), uint64(v))
}

func (m message) bytes(field protowire.Number, v []byte) message {
	return protowire.AppendBytes(protowire.AppendTag(m, field, protowire.BytesType), v)
}

func (m message) text(field protowire.Number, v string) message { return m.bytes(field, []byte(v)) }

// Graph is a model being written. Its methods return the names of the tensors that they add.
type Graph struct {
	Opset    int // 17 if 0
	Metadata map[string]string
	body     message
	names    int
}

// Attributes holds values of type int, []int, float64 or string.
type Attributes map[string]any

func (g *Graph) name() string {
	g.names++
	return fmt.Sprint("t", g.names)
}

// Input declares a float input, in which an axis of length 0 is dynamic.
func (g *Graph) Input(shape ...int) string {
	var axes message
	for _, length := range shape {
		axis := message{}.integer(1, length)
		if length == 0 {
			axis = message{}.text(2, g.name())
		}
		axes = axes.bytes(1, axis)
	}
	name, tensorType := g.name(), message{}.integer(1, floatType).bytes(2, axes)
	g.body = g.body.bytes(11, message{}.text(1, name).bytes(2, message{}.bytes(1, tensorType)))
	return name
}

// Floats adds a constant.
func (g *Graph) Floats(values []float32, shape ...int) string {
	raw, _ := binary.Append(nil, binary.LittleEndian, values)
	return g.constant(floatType, raw, shape)
}

// Integers adds a constant list.
func (g *Graph) Integers(values ...int64) string {
	raw, _ := binary.Append(nil, binary.LittleEndian, values)
	return g.constant(int64Type, raw, []int{len(values)})
}

func (g *Graph) constant(elementType int, raw []byte, shape []int) string {
	name := g.name()
	tensor := message{}.integer(2, elementType).text(8, name).bytes(9, raw)
	for _, length := range shape {
		tensor = tensor.integer(1, length)
	}
	g.body = g.body.bytes(5, tensor)
	return name
}

// Node adds an operator with one output.
func (g *Graph) Node(operator string, attributes Attributes, inputs ...string) string {
	output := g.name()
	node := message{}.text(4, operator).text(2, output)
	for _, input := range inputs {
		node = node.text(1, input)
	}
	for _, name := range slices.Sorted(maps.Keys(attributes)) {
		node = node.bytes(5, attribute(name, attributes[name]))
	}
	g.body = g.body.bytes(1, node)
	return output
}

func attribute(name string, value any) message {
	const typeField, floatKind, intKind, stringKind, intsKind = 20, 1, 2, 3, 7
	m := message{}.text(1, name)
	switch v := value.(type) {
	case float64:
		m = protowire.AppendTag(m.integer(typeField, floatKind), 2, protowire.Fixed32Type)
		return protowire.AppendFixed32(m, math.Float32bits(float32(v)))
	case int:
		return m.integer(typeField, intKind).integer(3, v)
	case string:
		return m.integer(typeField, stringKind).text(4, v)
	}
	for _, v := range value.([]int) {
		m = m.integer(8, v)
	}
	return m.integer(typeField, intsKind)
}

// File returns the model with the given outputs.
func (g *Graph) File(outputs ...string) []byte {
	graph, opset := slices.Clone(g.body).text(2, "test"), 17
	for _, name := range outputs {
		graph = graph.bytes(12, message{}.text(1, name))
	}
	if g.Opset != 0 {
		opset = g.Opset
	}
	file := message{}.integer(1, irVersion).bytes(7, graph).bytes(8, message{}.integer(2, opset))
	for _, key := range slices.Sorted(maps.Keys(g.Metadata)) {
		file = file.bytes(14, message{}.text(1, key).text(2, g.Metadata[key]))
	}
	return file
}
