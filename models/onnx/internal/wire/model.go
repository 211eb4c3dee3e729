// Package wire decodes the parts of an ONNX file that running it takes. Field numbers are those of onnx.proto.
package wire

import "slices"

// Graph is a model's computation.
type Graph struct {
	Opset     int // version of the standard operator set
	Nodes     []Node
	Constants []Tensor
	Inputs    []Port
	Outputs   []Port
	Metadata  map[string]string // the model's metadata_props
}

// Port is a declared input or output.
type Port struct {
	Name   string
	Type   Type
	Ranked bool    // whether a shape is declared
	Shape  []int64 // not positive where dynamic
}

// Node is one use of an operator.
type Node struct {
	Name       string
	Operator   string // with its domain, unless it is a standard one
	Inputs     []string
	Outputs    []string
	Attributes map[string]Attribute
}

// Attribute is a node's setting. A single value is a list of one.
type Attribute struct {
	Integers []int64
	Floats   []float32
	Strings  []string
	Tensor   *Tensor
}

// DecodeModel reads a ModelProto.
func DecodeModel(file []byte) (*Graph, error) {
	var d decoder
	g := Graph{Metadata: map[string]string{}}
	for number, f := range d.each(file) {
		switch number {
		case 7:
			d.graph(&g, f)
		case 8:
			if domain := d.find(f, 1); isStandard(string(domain)) {
				g.Opset = int(d.find(f, 2).integer())
			}
		case 14:
			g.Metadata[string(d.find(f, 1))] = string(d.find(f, 2))
		}
	}
	if len(g.Outputs) == 0 {
		d.fail("it holds no graph with an output")
	}
	// Older exporters list the weights as inputs too.
	constant := map[string]bool{}
	for _, t := range g.Constants {
		constant[t.Name] = true
	}
	g.Inputs = slices.DeleteFunc(g.Inputs, func(p Port) bool { return constant[p.Name] })
	return &g, d.err
}

func isStandard(domain string) bool { return domain == "" || domain == "ai.onnx" }

// find returns a message's field, or nil.
func (d *decoder) find(message []byte, wanted int) field {
	for number, f := range d.each(message) {
		if int(number) == wanted {
			return f
		}
	}
	return nil
}

func (d *decoder) graph(g *Graph, message []byte) {
	for number, f := range d.each(message) {
		switch number {
		case 1:
			g.Nodes = append(g.Nodes, d.node(f))
		case 5:
			g.Constants = append(g.Constants, d.tensor(f))
		case 11:
			g.Inputs = append(g.Inputs, d.port(f))
		case 12:
			g.Outputs = append(g.Outputs, d.port(f))
		}
	}
}

func (d *decoder) port(message []byte) Port {
	tensorType := d.find(d.find(message, 2), 1)
	shape := d.find(tensorType, 2)
	p := Port{Name: string(d.find(message, 1)), Type: Type(d.find(tensorType, 1).integer()), Ranked: shape != nil}
	for _, axis := range d.each(shape) {
		p.Shape = append(p.Shape, d.find(axis, 1).integer())
	}
	return p
}

func (d *decoder) node(message []byte) Node {
	var n Node
	var domain string
	for number, f := range d.each(message) {
		switch number {
		case 1:
			n.Inputs = append(n.Inputs, string(f))
		case 2:
			n.Outputs = append(n.Outputs, string(f))
		case 3:
			n.Name = string(f)
		case 4:
			n.Operator = string(f)
		case 5:
			if n.Attributes == nil {
				n.Attributes = map[string]Attribute{}
			}
			n.Attributes[string(d.find(f, 1))] = d.attribute(f)
		case 7:
			domain = string(f)
		}
	}
	if !isStandard(domain) {
		n.Operator = domain + "." + n.Operator
	}
	return n
}

func (d *decoder) attribute(message []byte) Attribute {
	var a Attribute
	for number, f := range d.each(message) {
		switch number {
		case 2, 7:
			a.Floats = appendFloats(a.Floats, f)
		case 3, 8:
			a.Integers = d.appendIntegers(a.Integers, f)
		case 4, 9:
			a.Strings = append(a.Strings, string(f))
		case 5:
			a.Tensor = new(d.tensor(f))
		}
	}
	return a
}
