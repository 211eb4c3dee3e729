package outputs

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/ecgflow/ecgflow"
	"github.com/ecgflow/ecgflow/internal/synth"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const rate = 250

var start = time.Date(2024, 3, 1, 8, 0, 0, 0, time.UTC)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

type bedSettings struct {
	// Stay repeats the last seconds until the run is stopped, so that the ward view has a live patient.
	// It also brings a patient who has left and a fault of the source, which have keys of their own.
	Stay bool `yaml:"stay"`
}

// bed is a source that plays a simulated script with a known clock.
func bed(t *testing.T, script ...synth.Segment) pipeline.Component {
	r, err := synth.Generate(synth.Config{Rate: rate, Leads: []string{"II", "V1"}, Seed: 1, Script: script})
	check(t, err)
	options := pipeline.FeedOptions{Start: start, Formats: []ecg.Format{{Kind: ecg.Signal, Rate: rate, Leads: r.Leads, Unit: "mV"}}}
	play := func(ctx context.Context, host *pipeline.Host, patient string, seconds int) error {
		options.Patient = patient
		feed, err := host.Open(options)
		if err != nil {
			return err
		}
		defer feed.Close()
		const repeatedSeconds = 20
		length := len(r.Columns[0]) / rate
		for second := 0; second != seconds && ctx.Err() == nil && err == nil; second++ {
			from := second
			if second >= length {
				from = length - repeatedSeconds + (second-length)%repeatedSeconds
				time.Sleep(50 * time.Millisecond)
			}
			err = feed.Write(0, int64(second*rate), [][]float32{r.Columns[0][from*rate:][:rate], r.Columns[1][from*rate:][:rate]})
		}
		return err
	}
	return pipeline.DefineSource(pipeline.Spec{Type: "bed", Makes: ecg.Signal}, func(ctx context.Context, s *bedSettings, host *pipeline.Host) error {
		if !s.Stay {
			return play(ctx, host, "bed", len(r.Columns[0])/rate)
		}
		host.Trouble(errors.New("a simulated fault"))
		return errors.Join(play(ctx, host, "left", 2), play(ctx, host, "bed", -1))
	})
}

func newEngine(t *testing.T, config string, log io.Writer, own ...pipeline.Component) *pipeline.Engine {
	t.Helper()
	graph, err := pipeline.Load(append(ecgflow.Components(), own...), pipeline.Config{Name: "test.yaml", YAML: []byte(config)})
	check(t, err)
	return pipeline.New(graph, pipeline.Options{Logger: slog.New(slog.NewTextHandler(log, nil)), Stdout: io.Discard})
}

// ward is the address of a running ward view.
type ward string

// urlWatcher passes on the address that the ward view logs.
type urlWatcher chan ward

func (w urlWatcher) Write(line []byte) (int, error) {
	if _, url, found := strings.Cut(string(line), " url="); found {
		w <- ward(strings.TrimSpace(url))
	}
	return len(line), nil
}

// serve runs operators into a ward view until the test ends.
func serve(t *testing.T, operators string, own ...pipeline.Component) ward {
	t.Helper()
	logged, done := make(urlWatcher, 1), make(chan error, 1)
	config := "sources: {ecg: {type: bed, stay: true}}\nsinks: {view: {type: dashboard, listen: '127.0.0.1:0'}}\n" + operators
	engine := newEngine(t, config, logged, own...)
	go func() { done <- engine.Run(t.Context()) }()
	select {
	case w := <-logged:
		t.Cleanup(func() {
			if err := <-done; err != nil {
				t.Error(err)
			}
		})
		return w
	case err := <-done:
		t.Fatalf("the run ended at once: %v", err)
		return ""
	}
}

func (w ward) call(t *testing.T, method, path, body string) []byte {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, string(w)+"api/"+path, strings.NewReader(body))
	check(t, err)
	request.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultClient.Do(request)
	check(t, err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	check(t, err)
	return answer
}

// eventually waits for a real server, which cannot run on a fake clock. It reports whether the condition came to hold.
func eventually(condition func() bool) bool {
	for deadline := time.Now().Add(time.Minute); !condition(); time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			return false
		}
	}
	return true
}
