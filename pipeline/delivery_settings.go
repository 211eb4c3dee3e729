package pipeline

import (
	"cmp"
	"slices"

	"github.com/ecgflow/ecgflow/internal/alerts/store"
)

// alertSettings is the alerts section of a config.
type alertSettings struct {
	Store     string       `yaml:"store" help:"The SQLite file that keeps alerts through a restart, or none. If not given, a pipeline with a webhook, alertmanager or kafka_alerts sink uses ecgflow-alerts.db in the working directory."`
	Retention Seconds      `yaml:"retention" default:"90d" min:"1s" help:"How long the store keeps an alert that is over and delivered."`
	Repeat    Seconds      `yaml:"repeat" default:"1m" min:"0" help:"How often a high-priority alert is sent again until it is acknowledged. 0 means never."`
	Escalate  []escalation `yaml:"escalate" help:"Sinks that hear of a high-priority alert only if nobody acknowledges it in time."`
}

type escalation struct {
	After Seconds `yaml:"after" required:"true" min:"0" help:"How long the alert may go unacknowledged."`
	To    string  `yaml:"to" required:"true" help:"The sink to tell then."`
}

// storePath returns "" where alerts stay in memory.
func (s *alertSettings) storePath(hasAlertSinks bool) string {
	if s.Store == "none" || s.Store == "" && !hasAlertSinks {
		return ""
	}
	return cmp.Or(s.Store, store.DefaultPath)
}

// firstTold leaves out the sinks that are kept for escalation.
func (s *alertSettings) firstTold(sinks []string) []string {
	return slices.DeleteFunc(slices.Clone(sinks), func(name string) bool {
		return slices.ContainsFunc(s.Escalate, func(e escalation) bool { return e.To == name })
	})
}

// checkEscalation makes sure that alerts escalate to sinks that can be relied on.
func (l *loader) checkEscalation(root *value) {
	var names []string
	for _, v := range l.graph.sinks {
		if v.component == nil || v.component.alertSink != nil {
			names = append(names, v.name)
		}
	}
	for i, e := range l.graph.alerts.Escalate {
		if e.To != "" && !slices.Contains(names, e.To) {
			l.problems.add(root.locate("alerts.escalate", root.at), "alerts.escalate[%d].to: %q is not a sink that delivers alerts, such as a webhook%s",
				i, e.To, suggest(e.To, names))
		}
	}
}
