package main

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"
)

func TestAlertsTestSaysWhatEachSinkAnswered(t *testing.T) {
	bodies := make(chan string, 10)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/good" {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		body, _ := io.ReadAll(r.Body)
		bodies <- string(body)
		w.WriteHeader(http.StatusAccepted)
	}))
	defer server.Close()
	config := filepath.Join(t.TempDir(), "home.yaml")
	writeFile(t, config, fmt.Sprintf("extends: monitor\nsinks: {good: {type: webhook, url: '%s/good'}, bad: {type: webhook, url: '%[1]s/s3cret'}}", server.URL))
	for _, c := range []struct {
		args   []string
		status int
		want   string
	}{
		{[]string{config}, 1, "bad: FAILED: the server answered 401 Unauthorized\ngood: delivered (202 Accepted)\n"},
		{[]string{config, "--set", "sinks.bad=null"}, 0, "good: delivered (202 Accepted)\n"},
		{[]string{"monitor"}, 1, "ecgflow: the config has no sink that delivers alerts, such as a webhook\n"},
	} {
		var output bytes.Buffer
		if status := execute(t.Context(), append([]string{"alerts", "test"}, c.args...), &output, &output); status != c.status || output.String() != c.want {
			t.Fatalf("%v ended with %d and said %q", c.args, status, &output)
		}
	}
	for _, state := range []string{"firing", "resolved"} {
		if body := <-bodies; !strings.Contains(body, `"alarm":"test","priority":"high","state":"`+state) || !strings.Contains(body, "TEST: ") {
			t.Errorf("the pager got %s", body)
		}
	}
}
