package config

import (
	"encoding"
	"reflect"
	"strings"
)

// Setting describes one key of a config, for references and editors.
type Setting struct {
	Key, Help string
	// Type is text, boolean, integer, number, duration, frequency, voltage,
	// list, map or object.
	Type string
	// Default, Min and Max are as they would be written, or empty.
	Default, Min, Max string
	Required          bool
	OneOf             []string
	// Element describes the items of a list and the values of a map.
	Element *Setting
	// Fields describes the keys of an object.
	Fields []Setting
}

// field is a key with its place in a struct.
type field struct {
	Setting
	index []int
}

func fieldsOf(t reflect.Type) []field {
	var fields []field
	for f := range t.Fields() {
		key, option, _ := strings.Cut(f.Tag.Get("yaml"), ",")
		if option == "inline" {
			for _, inner := range fieldsOf(f.Type) {
				fields = append(fields, field{inner.Setting, append([]int{f.Index[0]}, inner.index...)})
			}
			continue
		}
		if !f.IsExported() || key == "-" {
			continue
		}
		if key == "" {
			key = strings.ToLower(f.Name)
		}
		fields = append(fields, field{index: f.Index, Setting: Setting{
			Key: key, Help: f.Tag.Get("help"), Default: f.Tag.Get("default"), Min: f.Tag.Get("min"), Max: f.Tag.Get("max"),
			Required: f.Tag.Get("required") == "true", OneOf: strings.Fields(f.Tag.Get("oneof")),
		}})
	}
	return fields
}

func readsText(t reflect.Type) bool {
	return reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
}

// Describe completes s with what the Go type t says about a setting.
func Describe(t reflect.Type, s Setting) Setting {
	switch zero := reflect.Zero(t); {
	case t == reflect.TypeFor[Seconds]():
		s.Type = "duration"
	case t == reflect.TypeFor[Hertz]():
		s.Type = "frequency"
	case t == reflect.TypeFor[Millivolts]():
		s.Type = "voltage"
	case readsText(t), t.Kind() == reflect.String:
		s.Type = "text"
	case t.Kind() == reflect.Pointer:
		return Describe(t.Elem(), s)
	case t.Kind() == reflect.Bool:
		s.Type = "boolean"
	case zero.CanInt(), zero.CanUint():
		s.Type = "integer"
	case zero.CanFloat():
		s.Type = "number"
	case t.Kind() == reflect.Slice, t.Kind() == reflect.Map:
		element := Describe(t.Elem(), Setting{OneOf: s.OneOf, Min: s.Min, Max: s.Max})
		s.Type, s.Element = "list", &element
		if t.Kind() == reflect.Map {
			s.Type = "map"
		}
	case t.Kind() == reflect.Struct:
		s.Type = "object"
		for _, f := range fieldsOf(t) {
			s.Fields = append(s.Fields, Describe(t.FieldByIndex(f.index).Type, f.Setting))
		}
	}
	return s
}
