package config

import (
	"fmt"
	"reflect"
	"strings"
)

// checker is pipeline.Checker, which this package cannot import.
type checker interface{ Check() error }

// CheckMethod refuses a settings type that seems meant to implement an optional
// interface of one method, and does not. The compiler cannot see such a mistake,
// and the method would never be called.
func CheckMethod(settings, optional reflect.Type) error {
	pointer, want := reflect.PointerTo(settings), optional.Method(0)
	if pointer.Implements(optional) {
		return nil
	}
	const maxTypos = 2 // two swapped letters count as two
	for i := range pointer.NumMethod() {
		name, signature := pointer.Method(i).Name, reflect.Zero(pointer).Method(i).Type()
		switch {
		case name == want.Name:
			return fmt.Errorf("the method %s of the Go type %v is a %v, and must be a %v", name, settings, signature, want.Type)
		case signature == want.Type && EditDistance(strings.ToLower(name), strings.ToLower(want.Name)) <= maxTypos:
			return fmt.Errorf("the method %s of the Go type %v would never be called; did you mean %s?", name, settings, want.Name)
		}
	}
	// Go drops a method that two embedded structs both have.
	for f := range settings.Fields() {
		if f.Anonymous && strings.HasSuffix(f.Tag.Get("yaml"), ",inline") && reflect.PointerTo(f.Type).Implements(optional) {
			return fmt.Errorf("the Go type %v hides the method %s of its embedded %v; give it a %[2]s of its own", settings, want.Name, f.Type)
		}
	}
	return nil
}

func recovered(call func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	return call()
}
