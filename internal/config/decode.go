package config

import (
	"crypto/sha256"
	"encoding"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
)

// Decoded is a component's filled struct.
type Decoded struct {
	// Value points to the struct.
	Value any
	// Fingerprint tells a reload whether the settings have changed. The caller sets it.
	Fingerprint [sha256.Size]byte
	// Usable is false if the struct has an error, or lacks a variable's value.
	Usable bool
	Tree   *Value
	path   string
	at     Position
}

// decoder fills settings structs and reports all that is wrong with them.
type decoder struct {
	problems *Collector
	errors   int // errors and unset variables met so far
}

// Decode fills a new struct of type t from tree, which may be nil for all the
// defaults. path names the tree in messages.
func Decode(t reflect.Type, tree *Value, path string, at Position, problems *Collector) *Decoded {
	d := decoder{problems: problems}
	target := reflect.New(t)
	d.decodeStruct(target.Elem(), tree, path, at)
	return &Decoded{Value: target.Interface(), Usable: d.errors == 0, Tree: tree, path: path, at: at}
}

// DecodeBool reads a single true or false. A nil v is false.
func DecodeBool(v *Value, path string, problems *Collector) (result bool) {
	if v != nil {
		(&decoder{problems: problems}).decode(reflect.ValueOf(&result).Elem(), v, path, &Setting{})
	}
	return result
}

// Report adds an error of the component, at the key that it names if it does.
func (s *Decoded) Report(err error, problems *Collector) {
	if joined, ok := err.(interface{ Unwrap() []error }); ok { //nolint:errorlint // only a list at the top is split
		for _, part := range joined.Unwrap() {
			s.Report(part, problems)
		}
	} else if invalid, ok := errors.AsType[*invalidSetting](err); ok {
		problems.Add(s.Tree.Locate(invalid.key, s.at), "%s.%s: %v", s.path, invalid.key, invalid.cause)
	} else {
		problems.Add(s.at, "%s: %v", s.path, err)
	}
}

func (d *decoder) fail(at Position, path, format string, args ...any) {
	d.errors++
	d.problems.Add(at, "%s: %s", path, fmt.Sprintf(format, args...))
}

func (d *decoder) decodeStruct(target reflect.Value, v *Value, path string, at Position) {
	before := d.errors
	if v != nil && v.Shape != Mapping && v.Shape != Null {
		d.fail(v.At, path, "must be a mapping of keys to values, not %v", v.Shape)
		return
	}
	if err := CheckMethod(target.Type(), reflect.TypeFor[checker]()); err != nil {
		d.fail(at, path, "%v", err)
	}
	var keys []string
	for _, f := range fieldsOf(target.Type()) {
		keys = append(keys, f.Key)
		destination, inner := target.FieldByIndex(f.index), path+"."+f.Key
		switch given := v.Get(f.Key); {
		case given != nil:
			d.decode(destination, given, inner, &f.Setting)
		case f.Default != "":
			d.decode(destination, parseValue("default", f.Default), inner, &Setting{})
		case f.Required:
			d.fail(at, path, "%q is required", f.Key)
		case destination.Kind() == reflect.Struct && !readsText(destination.Type()):
			d.decodeStruct(destination, nil, inner, at)
		}
	}
	if v != nil {
		for _, e := range v.Entries {
			if !slices.Contains(keys, e.Key) {
				d.fail(e.At, path, "unknown key %q%s", e.Key, Suggest(e.Key, keys))
			}
		}
	}
	if settings, ok := target.Addr().Interface().(checker); ok && d.errors == before {
		if err := recovered(settings.Check); err != nil {
			d.errors++
			(&Decoded{Tree: v, path: path, at: at}).Report(err, d.problems)
		}
	}
}

func (d *decoder) decode(target reflect.Value, v *Value, path string, rules *Setting) {
	t := target.Type()
	switch {
	case v.unset:
		d.errors++
	case t.Kind() == reflect.Pointer:
		if v.Shape != Null {
			target.Set(reflect.New(t.Elem()))
			d.decode(target.Elem(), v, path, rules)
		}
	case readsText(t):
		d.decodeScalar(target, v, path, rules)
	case t.Kind() == reflect.Struct:
		d.decodeStruct(target, v, path, v.At)
	case t.Kind() == reflect.Slice:
		items := v.Items
		if v.Shape != List {
			items = []*Value{v}
		}
		target.Set(reflect.MakeSlice(t, len(items), len(items)))
		for i, item := range items {
			d.decode(target.Index(i), item, fmt.Sprintf("%s[%d]", path, i), rules)
		}
	case t.Kind() == reflect.Map:
		if v.Shape != Mapping {
			d.fail(v.At, path, "must be a mapping of keys to values, not %v", v.Shape)
			return
		}
		target.Set(reflect.MakeMap(t))
		for _, e := range v.Entries {
			element := reflect.New(t.Elem()).Elem()
			d.decode(element, e.Value, path+"."+e.Key, rules)
			target.SetMapIndex(reflect.ValueOf(e.Key).Convert(t.Key()), element)
		}
	default:
		d.decodeScalar(target, v, path, rules)
	}
}

func (d *decoder) decodeScalar(target reflect.Value, v *Value, path string, rules *Setting) {
	if v.Shape != Scalar {
		d.fail(v.At, path, "must be a single value, not %v", v.Shape)
		return
	}
	if len(rules.OneOf) > 0 && !slices.Contains(rules.OneOf, v.Text) {
		d.fail(v.At, path, "%q is not known%s", v.Written, Suggest(v.Text, rules.OneOf))
		return
	}
	if err := setScalar(target, v.Text); err != nil {
		d.fail(v.At, path, "%q %v", v.Written, err)
		return
	}
	switch {
	case rules.Required && v.Text == "":
		d.fail(v.At, path, "must not be empty")
	case rules.Min != "" && magnitude(target) < limit(target.Type(), rules.Min):
		d.fail(v.At, path, "%s is less than the minimum of %s", v.Written, rules.Min)
	case rules.Max != "" && magnitude(target) > limit(target.Type(), rules.Max):
		d.fail(v.At, path, "%s is more than the maximum of %s", v.Written, rules.Max)
	}
}

func setScalar(target reflect.Value, text string) error {
	if reader, ok := target.Addr().Interface().(encoding.TextUnmarshaler); ok {
		return reader.UnmarshalText([]byte(text))
	}
	base := 10
	if len(text) > 2 && (text[:2] == "0x" || text[:2] == "0X" || text[:2] == "0b") {
		base = 0
	}
	switch {
	case target.Kind() == reflect.String:
		target.SetString(text)
	case target.Kind() == reflect.Bool:
		word := slices.Index([]string{"false", "true", "no", "yes", "off", "on"}, strings.ToLower(text))
		if word < 0 {
			return errors.New("is neither true nor false")
		}
		target.SetBool(word%2 == 1)
	case target.CanInt():
		n, err := strconv.ParseInt(text, base, target.Type().Bits())
		if err != nil {
			return errors.New("is not a whole number in range")
		}
		target.SetInt(n)
	case target.CanUint():
		n, err := strconv.ParseUint(text, base, target.Type().Bits())
		if err != nil {
			return fmt.Errorf("is not a whole number from 0 to %d", uint64(math.MaxUint64)>>(64-target.Type().Bits()))
		}
		target.SetUint(n)
	case target.CanFloat():
		n, err := strconv.ParseFloat(text, 64)
		if err != nil || math.IsNaN(n) || math.IsInf(n, 0) {
			return errors.New("is not a number")
		}
		target.SetFloat(n)
	default:
		return fmt.Errorf("cannot be read into the Go type %v", target.Type())
	}
	return nil
}

func magnitude(number reflect.Value) float64 {
	return number.Convert(reflect.TypeFor[float64]()).Float()
}

func limit(t reflect.Type, written string) float64 {
	bound := reflect.New(t).Elem()
	if err := setScalar(bound, written); err != nil {
		panic(fmt.Sprintf("the limit %q in a struct tag %v", written, err))
	}
	return magnitude(bound)
}

// parseValue reads a flag's or tag's text: YAML if it is a list, a mapping,
// quoted or null, and else the text itself.
func parseValue(origin, text string) *Value {
	at := Position{File: origin}
	if text == "null" {
		return &Value{At: at}
	}
	if text != "" && strings.ContainsRune(`[{"'`, rune(text[0])) {
		var problems Collector
		if v := parseYAML(origin, []byte(text), &problems); len(problems) == 0 {
			return v
		}
	}
	return &Value{Shape: Scalar, At: at, Written: text, Text: text}
}
