package ecg

import "strconv"

// Priority says how soon someone must respond to an alert.
type Priority string

// The priorities.
const (
	Low    Priority = "low"
	Medium Priority = "medium"
	High   Priority = "high"
)

// Rank orders priorities: it is 3 for High, 1 for Low and 0 for none.
func (p Priority) Rank() int {
	switch p {
	case High:
		return 3
	case Medium:
		return 2
	case Low:
		return 1
	}
	return 0
}

// AlertState is a step in an alert's life.
type AlertState string

// An alert is Firing, and then Acknowledged and Resolved in either order.
const (
	Firing       AlertState = "firing"
	Acknowledged AlertState = "acknowledged"
	Resolved     AlertState = "resolved"
)

// Alert is one step in the life of an alert.
type Alert struct {
	// ID is the same at every step. The runtime sets it.
	ID       string     `json:"id"`
	Alarm    string     `json:"alarm"`
	Priority Priority   `json:"priority"`
	State    AlertState `json:"state"`
	// T is how far the stream had been read when this step could be decided.
	// The runtime sets it.
	T float64 `json:"t"`
	// Onset is when the condition began.
	Onset float64 `json:"onset"`
	// Latch keeps the alert active, even once resolved, until it is acknowledged.
	Latch bool `json:"latch,omitempty"`
	// Message says what happened, for a person.
	Message string `json:"message,omitempty"`
	// Repeat counts the reminders so far of an alert that nobody acknowledged.
	Repeat int `json:"repeat,omitempty"`
	// By is who acknowledged, in that step.
	By string `json:"by,omitempty"`
}

// IdempotencyKey is the same whenever this step is delivered, and differs for
// every other step and reminder, so that a receiver can drop duplicates.
func (a Alert) IdempotencyKey() string {
	key := a.ID + "-" + string(a.State)
	if a.Repeat > 0 {
		key += "-" + strconv.Itoa(a.Repeat)
	}
	return key
}

// Kind returns Alerts.
func (Alert) Kind() Kind { return Alerts }

// Time returns T.
func (a Alert) Time() float64 { return a.T }
