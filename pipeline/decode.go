package pipeline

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

// settings is a component's filled struct.
type settings struct {
	value       any
	fingerprint [sha256.Size]byte
	// usable is false if the struct has an error, or lacks a variable's value.
	usable bool
	tree   *value
	path   string
	at     position
}

// decoder fills settings structs and reports all that is wrong with them.
type decoder struct {
	problems *Problems
	flaws    int // errors and unset variables met so far
}

func decodeSettings(t reflect.Type, tree *value, path string, at position, problems *Problems) *settings {
	d := decoder{problems: problems}
	target := reflect.New(t)
	d.decodeStruct(target.Elem(), tree, path, at)
	return &settings{value: target.Interface(), usable: d.flaws == 0, tree: tree, path: path, at: at}
}

// blame reports an error of the component, at the key that it names if it does.
func (s *settings) blame(err error, problems *Problems) {
	if joined, ok := err.(interface{ Unwrap() []error }); ok { //nolint:errorlint // only a list at the top is split
		for _, part := range joined.Unwrap() {
			s.blame(part, problems)
		}
	} else if invalid, ok := errors.AsType[*invalidSetting](err); ok {
		problems.add(s.tree.locate(invalid.key, s.at), "%s.%s: %v", s.path, invalid.key, invalid.cause)
	} else {
		problems.add(s.at, "%s: %v", s.path, err)
	}
}

func (d *decoder) fail(at position, path, format string, args ...any) {
	d.flaws++
	d.problems.add(at, "%s: %s", path, fmt.Sprintf(format, args...))
}

func (d *decoder) decodeStruct(target reflect.Value, v *value, path string, at position) {
	before := d.flaws
	if v != nil && v.shape != mapping && v.shape != null {
		d.fail(v.at, path, "must be a mapping of keys to values, not %v", v.shape)
		return
	}
	var keys []string
	for _, f := range fieldsOf(target.Type()) {
		keys = append(keys, f.Key)
		destination, inner := target.FieldByIndex(f.index), path+"."+f.Key
		switch given := v.get(f.Key); {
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
		for _, e := range v.entries {
			if !slices.Contains(keys, e.key) {
				d.fail(e.at, path, "unknown key %q%s", e.key, suggest(e.key, keys))
			}
		}
	}
	if checker, ok := target.Addr().Interface().(interface{ Check() error }); ok && d.flaws == before {
		if err := recovered(checker.Check); err != nil {
			d.flaws++
			(&settings{tree: v, path: path, at: at}).blame(err, d.problems)
		}
	}
}

func (d *decoder) decode(target reflect.Value, v *value, path string, rules *Setting) {
	t := target.Type()
	switch {
	case v.unset:
		d.flaws++
	case t.Kind() == reflect.Pointer:
		if v.shape != null {
			target.Set(reflect.New(t.Elem()))
			d.decode(target.Elem(), v, path, rules)
		}
	case readsText(t):
		d.decodeScalar(target, v, path, rules)
	case t.Kind() == reflect.Struct:
		d.decodeStruct(target, v, path, v.at)
	case t.Kind() == reflect.Slice:
		items := v.items
		if v.shape != list {
			items = []*value{v}
		}
		target.Set(reflect.MakeSlice(t, len(items), len(items)))
		for i, item := range items {
			d.decode(target.Index(i), item, fmt.Sprintf("%s[%d]", path, i), rules)
		}
	case t.Kind() == reflect.Map:
		if v.shape != mapping {
			d.fail(v.at, path, "must be a mapping of keys to values, not %v", v.shape)
			return
		}
		target.Set(reflect.MakeMap(t))
		for _, e := range v.entries {
			element := reflect.New(t.Elem()).Elem()
			d.decode(element, e.value, path+"."+e.key, rules)
			target.SetMapIndex(reflect.ValueOf(e.key).Convert(t.Key()), element)
		}
	default:
		d.decodeScalar(target, v, path, rules)
	}
}

func (d *decoder) decodeScalar(target reflect.Value, v *value, path string, rules *Setting) {
	if v.shape != scalar {
		d.fail(v.at, path, "must be a single value, not %v", v.shape)
		return
	}
	if len(rules.OneOf) > 0 && !slices.Contains(rules.OneOf, v.text) {
		d.fail(v.at, path, "%q is not known%s", v.written, suggest(v.text, rules.OneOf))
		return
	}
	if err := setScalar(target, v.text); err != nil {
		d.fail(v.at, path, "%q %v", v.written, err)
		return
	}
	switch {
	case rules.Required && v.text == "":
		d.fail(v.at, path, "must not be empty")
	case rules.Min != "" && magnitude(target) < limit(target.Type(), rules.Min):
		d.fail(v.at, path, "%s is less than the minimum of %s", v.written, rules.Min)
	case rules.Max != "" && magnitude(target) > limit(target.Type(), rules.Max):
		d.fail(v.at, path, "%s is more than the maximum of %s", v.written, rules.Max)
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
func parseValue(origin, text string) *value {
	at := position{file: origin}
	if text == "null" {
		return &value{at: at}
	}
	if text != "" && strings.ContainsRune(`[{"'`, rune(text[0])) {
		var problems Problems
		if v := parseYAML(origin, []byte(text), &problems); len(problems) == 0 {
			return v
		}
	}
	return &value{shape: scalar, at: at, written: text, text: text}
}
