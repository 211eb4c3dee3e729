package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/ecgflow/ecgflow/internal/alerts/store"
	"github.com/ecgflow/ecgflow/internal/formats/record"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// listedAlert is a line of `ecgflow alerts`.
type listedAlert struct {
	ID             string            `json:"id"`
	Patient        string            `json:"patient"`
	Alarm          string            `json:"alarm"`
	Priority       string            `json:"priority"`
	State          string            `json:"state"`
	Active         bool              `json:"active"`
	Message        string            `json:"message"`
	RaisedAt       time.Time         `json:"raised_at"`
	AcknowledgedAt time.Time         `json:"acknowledged_at,omitzero"`
	By             string            `json:"by,omitempty"`
	ResolvedAt     time.Time         `json:"resolved_at,omitzero"`
	Undelivered    []undeliveredSink `json:"undelivered,omitempty"`
}

// undeliveredSink is the first step of an alert that a sink has not had.
type undeliveredSink struct {
	Sink     string `json:"sink"`
	Attempts int    `json:"attempts"`
	Error    string `json:"error,omitempty"`
	GivenUp  bool   `json:"given_up,omitempty"`
}

func listAlerts(s *store.Store, filter store.Filter) ([]*listedAlert, error) {
	rows, rowsErr := s.Alerts(filter)
	undelivered, undeliveredErr := s.Undelivered()
	requests, requestsErr := s.Acknowledgements()
	var alerts []*listedAlert
	byID := map[string]*listedAlert{}
	for _, row := range rows {
		var body pipeline.ActiveAlert
		_ = json.Unmarshal([]byte(row.Body), &body) // only the message would be missing
		byID[row.ID] = &listedAlert{ID: row.ID, Patient: row.Patient, Alarm: row.Alarm, Priority: row.Priority, State: row.State,
			Active: row.Open, Message: body.Alert.Message, RaisedAt: row.RaisedAt,
			AcknowledgedAt: row.AcknowledgedAt, By: row.AcknowledgedBy, ResolvedAt: row.ResolvedAt}
		alerts = append(alerts, byID[row.ID])
	}
	for _, u := range undelivered {
		if a := byID[u.ID]; a != nil && !slices.ContainsFunc(a.Undelivered, func(o undeliveredSink) bool { return o.Sink == u.Sink }) {
			a.Undelivered = append(a.Undelivered, undeliveredSink{u.Sink, u.Attempts, u.Error, u.GivenUp})
		}
	}
	for _, request := range requests { // which the engine has yet to see
		if a := byID[request.ID]; a != nil {
			if a.AcknowledgedAt, a.By = request.At, request.By; a.State == string(ecg.Firing) {
				a.State = string(ecg.Acknowledged)
			}
		}
	}
	return alerts, errors.Join(rowsErr, undeliveredErr, requestsErr)
}

func printAlertLines(stdout io.Writer, alerts []*listedAlert) error {
	encoder := json.NewEncoder(stdout)
	for _, a := range alerts {
		if err := encoder.Encode(a); err != nil {
			return err
		}
	}
	return nil
}

func printAlertTable(stdout io.Writer, alerts []*listedAlert) error {
	if len(alerts) == 0 {
		_, err := fmt.Fprintln(stdout, "No alerts.")
		return err
	}
	table := tabwriter.NewWriter(stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "ID\tRAISED\tPATIENT\tALARM\tPRIORITY\tSTATE\tACKNOWLEDGED\tDELIVERY")
	for _, a := range alerts {
		acknowledged := "no"
		if !a.AcknowledgedAt.IsZero() {
			acknowledged = cmp.Or(a.By, "yes")
		}
		cells := []string{a.ID, a.RaisedAt.Local().Format(time.DateTime), a.Patient, a.Alarm, a.Priority, a.State, acknowledged, a.delivery()}
		for i := range cells {
			cells[i] = cell(cells[i])
		}
		fmt.Fprintln(table, strings.Join(cells, "\t"))
	}
	return table.Flush()
}

func (a *listedAlert) delivery() string {
	var notes []string
	for _, o := range a.Undelivered {
		switch {
		case o.GivenUp:
			notes = append(notes, fmt.Sprintf("GAVE UP on %s: %s", o.Sink, o.Error))
		case o.Attempts > 0:
			notes = append(notes, fmt.Sprintf("FAILING to %s (attempt %d): %s", o.Sink, o.Attempts, o.Error))
		default:
			notes = append(notes, "waiting for "+o.Sink)
		}
	}
	return cmp.Or(strings.Join(notes, "; "), "done")
}

// cell makes text safe for a terminal and a table.
func cell(text string) string { return cmp.Or(record.Text(text), "-") }
