package pipeline

import (
	"errors"
	"fmt"
	"slices"
)

// Reload switches to another graph without losing a sample. Operators whose
// settings and input streams are unchanged keep their state, and open alerts
// keep their ids. Sources, sinks and the alerts section cannot change: such a
// graph is refused, and nothing changes.
func (e *Engine) Reload(next *Graph) error {
	current := e.Graph()
	if next.checkOnly {
		return errors.New("the config was loaded only for checking")
	}
	if err := errors.Join(
		sameNodes(RoleSource, current.sources, next.sources),
		sameNodes(RoleSink, current.sinks, next.sinks),
	); err != nil {
		return err
	}
	switch {
	case next.alertsFingerprint != current.alertsFingerprint:
		return errors.New("a change to the alerts section needs a restart")
	case next.runtime.Workers != current.runtime.Workers:
		return errors.New("a change to runtime.workers needs a restart")
	case !slices.Equal(next.alertSinkNames(), e.alertSinks):
		return errors.New("a change to which sinks get alerts needs a restart")
	}
	e.graph.Store(next)
	for _, w := range e.workers {
		w.inbox.put(message{call: func() {
			w.graph = next
			for _, p := range w.patients {
				p.wired, p.faults, p.recheck = false, nil, 0
			}
		}})
	}
	return nil
}

func sameNodes(role Role, current, next []*vertex) error {
	for _, pair := range [][2][]*vertex{{current, next}, {next, current}} {
		for _, v := range pair[0] {
			same := func(other *vertex) bool {
				return other.name == v.name && other.settings.Fingerprint == v.settings.Fingerprint
			}
			if !slices.ContainsFunc(pair[1], same) {
				return fmt.Errorf("adding, changing or removing the %s %s needs a restart", role, v.name)
			}
		}
	}
	return nil
}
