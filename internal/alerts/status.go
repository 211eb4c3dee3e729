package alerts

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// The alarms that the runtime raises itself, beside no_data. The first two are
// about a patient, and the rest about the engine.
const (
	Unwatched       = "unwatched"
	OperatorFailed  = "operator_failed"
	SourceFailed    = "source_failed"
	SinkFailed      = "sink_failed"
	StoreFailed     = "store_failed"
	Overload        = "overload"
	ReloadFailed    = "reload_failed"
	HeartbeatFailed = "heartbeat_failed"
	EngineStopped   = "engine_stopped"
)

// EngineAlarms lists those about a running engine.
func EngineAlarms() []string {
	return []string{SourceFailed, SinkFailed, StoreFailed, Overload, ReloadFailed, HeartbeatFailed}
}

// Technical reports whether an alarm is about a patient's monitoring, and not about the heart.
func Technical(alarm string) bool {
	return ecg.Unreadable(alarm) || alarm == Unwatched || alarm == OperatorFailed
}

// Fault is one reason for an alert about the engine. Those with the same Alarm
// and Node share an alert, which lasts until each has been cleared.
type Fault struct {
	Alarm string
	// Node names the source or sink, if it is about one.
	Node string
	// Reason tells apart those who raise the same alert.
	Reason string
}

// Status holds the alerts about the engine itself.
type Status struct {
	self     ecg.Patient // stands for the engine
	announce func(*ecg.Patient, ecg.Alert)

	mutex  sync.Mutex
	byNode map[string]*OpenSet
	steps  int
}

// NewStatus returns a status that gives each step to announce, which must not block.
func NewStatus(announce func(*ecg.Patient, ecg.Alert)) *Status {
	return &Status{self: ecg.Patient{Start: time.Now()}, announce: announce, byNode: map[string]*OpenSet{}}
}

// Raise opens the fault's alert, unless it is open.
func (s *Status) Raise(f Fault, message string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.record(f, ecg.Alert{Priority: ecg.High, State: ecg.Firing, Message: message})
}

// Clear withdraws a fault.
func (s *Status) Clear(f Fault) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.record(f, ecg.Alert{State: ecg.Resolved})
}

// ClearNode withdraws all faults of a source or sink that is gone.
func (s *Status) ClearNode(node string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if set := s.byNode[node]; set != nil {
		for _, entry := range slices.Clone(set.open) {
			for _, reason := range slices.Clone(entry.owners) {
				s.record(Fault{entry.alert.Alarm, node, reason}, ecg.Alert{State: ecg.Resolved})
			}
		}
	}
}

func (s *Status) record(f Fault, step ecg.Alert) {
	if s.byNode[f.Node] == nil {
		s.byNode[f.Node] = &OpenSet{}
	}
	set := s.byNode[f.Node]
	s.steps++
	set.Salt = fmt.Sprint(s.steps) // two alerts of one millisecond get different ids
	step.Alarm, step.T = f.Alarm, time.Since(s.self.Start).Seconds()
	step.Onset = step.T
	if alert, changed := set.Record(&s.self, f.Reason, step); changed {
		s.announce(&s.self, alert)
	}
}

func (s *Status) open() (open []ecg.Alert) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, node := range slices.Sorted(maps.Keys(s.byNode)) {
		open = slices.AppendSeq(open, s.byNode[node].All)
	}
	return open
}

// Firing returns how many alerts of an alarm are open.
func (s *Status) Firing(alarm string) int {
	return len(slices.DeleteFunc(s.open(), func(a ecg.Alert) bool { return a.Alarm != alarm }))
}

// Problems returns the messages of the open alerts, or nil.
func (s *Status) Problems() (err error) {
	for _, alert := range s.open() {
		err = errors.Join(err, errors.New(alert.Message))
	}
	return err
}
