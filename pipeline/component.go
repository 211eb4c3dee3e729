package pipeline

import (
	"context"
	"reflect"

	"github.com/ecgflow/ecgflow/internal/config"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// Role is the place that a component takes in a graph.
type Role string

// The roles.
const (
	RoleSource   Role = "source"
	RoleOperator Role = "operator"
	RoleSink     Role = "sink"
)

// Spec declares what a component is called and how it may be wired.
type Spec struct {
	// Type is the name that a config uses.
	Type string
	// Help says what it does. Its first sentence serves as a summary.
	Help string
	// Needs is what the inputs must carry, all of it. An operator is left out
	// for a patient who has beats but not the signal that it needs; if it
	// makes beats, those that reach it pass through.
	Needs ecg.Kind
	// Accepts is what it takes besides, if the inputs carry it.
	Accepts ecg.Kind
	// Makes is what it may put out.
	Makes ecg.Kind
	// ManyStreams allows an operator several streams of one kind of sample.
	ManyStreams bool
	// Finds is the rhythms that an operator makes episodes of. With it a report
	// can tell "none found" from "not looked for". It is a pointer so that Specs
	// can be compared.
	Finds *RhythmSet
	// LabelsBeats says that its beats have been classified, so that N means
	// normal and not merely unlabelled.
	LabelsBeats bool
}

func (s *Spec) takes() ecg.Kind { return s.Needs | s.Accepts }

// Component is a kind of node that a config can name.
//
// Its settings are a struct, whose exported fields have these tags:
//
//	yaml:"low"        the key; `yaml:",inline"` merges an embedded struct
//	help:"..."        one line for the reference and for editors
//	default:"0.5Hz"   in YAML
//	required:"true"
//	oneof:"a b c"     for strings and lists of them
//	min:"0" max:"1h"  for numbers and lists of them
//
// A field is a string, bool, number, [Seconds], [Hertz], [Millivolts],
// encoding.TextUnmarshaler or such a struct, or a pointer to, slice of, or map
// from strings to any of these. A single value is accepted for a slice.
//
// The struct may implement [Checker], and a source's also [FormatLister] and
// [PatientLister]. [Load] refuses a method that looks like a failed attempt at
// one of these: the right name with another signature, or the reverse.
type Component struct {
	Spec Spec
	Role Role

	settings  reflect.Type
	source    func(ctx context.Context, settings any, host *Host) error
	operator  func(settings any, env *Env) (Operator, error)
	sink      func(settings any, host *Host) (Sink, error)
	alertSink func(settings any, host *Host) (AlertSink, error)
}

// Checker is a settings struct, or a struct within one, that validates itself.
type Checker interface {
	// Check is called once, when the config is loaded. It may fill unexported
	// fields with what all patients share, such as a model. After that the
	// settings are read-only.
	Check() error
}

// FormatLister is the settings of a source that knows its streams without a
// device or a network, so that operators are checked against them at load.
type FormatLister interface{ Formats() []ecg.Format }

// PatientLister is the settings of a source that knows its patients' ids, so
// that two recordings of one patient are aligned from their first sample.
type PatientLister interface{ Patients() []string }

// Registry lists the components that a config may use. Of two with the same
// role and type, the later one counts.
type Registry []Component

func (r Registry) find(role Role, name string) *Component {
	for i := len(r) - 1; i >= 0; i-- {
		if r[i].Role == role && r[i].Spec.Type == name {
			return &r[i]
		}
	}
	return nil
}

// DefineSource declares a source. run opens a [Feed] for each patient and
// writes to it until the input ends or ctx does, and then returns. Feeds left
// open are closed for it.
// The settings may implement [FormatLister] and [PatientLister].
func DefineSource[S any](spec Spec, run func(ctx context.Context, settings *S, host *Host) error) Component {
	return Component{Spec: spec, Role: RoleSource, settings: reflect.TypeFor[S](),
		source: func(ctx context.Context, s any, host *Host) error { return run(ctx, s.(*S), host) }}
}

// DefineOperator declares an operator. open is called for each patient, and at
// load to try the settings against the sources' formats, so it has no side effect.
func DefineOperator[S any](spec Spec, open func(settings *S, env *Env) (Operator, error)) Component {
	return Component{Spec: spec, Role: RoleOperator, settings: reflect.TypeFor[S](),
		operator: func(s any, env *Env) (Operator, error) { return open(s.(*S), env) }}
}

// DefineSink declares a sink. open is called once, when the engine starts.
func DefineSink[S any](spec Spec, open func(settings *S, host *Host) (Sink, error)) Component {
	return Component{Spec: spec, Role: RoleSink, settings: reflect.TypeFor[S](),
		sink: func(s any, host *Host) (Sink, error) { return open(s.(*S), host) }}
}

// DefineAlertSink declares a sink to which every alert is delivered at least
// once. open is called when the engine starts, and must not need the receiver
// to be up.
func DefineAlertSink[S any](spec Spec, open func(settings *S, host *Host) (AlertSink, error)) Component {
	spec.Needs, spec.Accepts = ecg.Alerts, 0
	return Component{Spec: spec, Role: RoleSink, settings: reflect.TypeFor[S](),
		alertSink: func(s any, host *Host) (AlertSink, error) { return open(s.(*S), host) }}
}

// Invalid returns an error about one key of a component's settings, so
// that it is reported at that line of the config. Nested keys are joined by dots.
func Invalid(key, format string, args ...any) error {
	return config.Invalid(key, format, args...)
}
