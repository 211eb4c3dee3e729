package console

import (
	"bufio"
	"errors"
	"strings"
	"testing"

	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

func write(t *testing.T, sink pipeline.Sink, patient string, events ...ecg.Event) {
	for _, event := range events {
		if err := sink.Write(&pipeline.Record{Patient: &ecg.Patient{ID: patient}, Event: event}); err != nil {
			t.Fatal(err)
		}
	}
}

func TestConsoleLinesCannotBeForged(t *testing.T) {
	var out strings.Builder
	sink := &console{out: bufio.NewWriter(&out)}
	write(t, sink, "a\n\x1b[2Jb", ecg.Episode{Open: true},
		ecg.Alert{Alarm: "vf", Priority: ecg.High, State: ecg.Firing, T: 3725, Onset: 3721.5, Message: "Ventricular fibrillation"})
	want := "+1:02:05  a\uFFFD\uFFFD[2Jb     ALERT vf (high)  Ventricular fibrillation; began 3.5 s ago\n"
	if err := sink.Close(); err != nil || out.String() != want {
		t.Errorf("got %q (%v), want %q", out.String(), err, want)
	}
}

// disk takes only as many bytes as it has room for.
type disk struct {
	strings.Builder
	room int
}

func (d *disk) Write(text []byte) (int, error) {
	n, _ := d.Builder.Write(text[:min(len(text), d.room)])
	if d.room -= n; n < len(text) {
		return n, errors.New("full")
	}
	return n, nil
}

func TestJSONLinesSurviveAFullDisk(t *testing.T) {
	out := &disk{room: 10}
	sink := &jsonLines{out: out}
	write(t, sink, "p", ecg.Episode{Rhythm: "af", End: 1, Open: true}, ecg.Episode{Rhythm: "af", End: 2})
	if sink.Flush() == nil {
		t.Error("the full disk went unreported")
	}
	out.room = 1000
	want := `{"type":"episode","patient":"p","rhythm":"af","start":0,"end":2}` + "\n"
	if err := sink.Close(); err != nil || out.String() != want {
		t.Errorf("got %q (%v), want %q", out.String(), err, want)
	}
}
