package fault

import (
	"encoding/json"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"

	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// page is one request to a webhook.
type page struct {
	ecg.Alert
	Patient   string
	key, body string
}

// pager is a webhook that notes what it is sent.
type pager struct {
	*httptest.Server

	mutex sync.Mutex
	pages []page
}

// newPager returns one that is not started. before may refuse a request, and
// after may hold back the answer to one that has been noted. Either may be nil.
func newPager(t *testing.T, before func(http.ResponseWriter, *http.Request) bool, after func()) *pager {
	p := &pager{}
	p.Server = httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if err != nil || before != nil && !before(w, r) {
			return
		}
		got := page{key: r.Header.Get("Idempotency-Key"), body: string(body)}
		if err := json.Unmarshal(body, &got); err != nil {
			t.Errorf("%s: %v", body, err)
		}
		p.mutex.Lock()
		p.pages = append(p.pages, got)
		p.mutex.Unlock()
		if after != nil {
			after()
		}
	}))
	t.Cleanup(p.Close)
	return p
}

func startPager(t *testing.T) *pager {
	p := newPager(t, nil, nil)
	p.Start()
	return p
}

// unplug frees the port of a pager that is not started, and returns a function that starts it there.
func (p *pager) unplug(t *testing.T) (url string, plugIn func()) {
	address := p.Listener.Addr().String()
	check(t, p.Listener.Close())
	return "http://" + address, func() {
		await(t, "the pager's port", func() bool {
			listener, err := net.Listen("tcp", address)
			if err == nil {
				p.Listener = listener
			}
			return err == nil
		})
		p.Start()
	}
}

func (p *pager) all() []page {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return slices.Clone(p.pages)
}

// ids returns, by patient, the distinct ids that reached a state.
func (p *pager) ids(alarm string, state ecg.AlertState) map[string][]string {
	ids := map[string][]string{}
	for _, got := range p.all() {
		if got.Alarm == alarm && got.State == state && !slices.Contains(ids[got.Patient], got.ID) {
			ids[got.Patient] = append(ids[got.Patient], got.ID)
		}
	}
	return ids
}

// keys returns a patient's messages in the order in which they first came.
func (p *pager) keys(patient string) (keys []string) {
	for _, got := range p.all() {
		if got.Patient == patient && !slices.Contains(keys, got.key) {
			keys = append(keys, got.key)
		}
	}
	return keys
}
