//go:build unix

package main

import (
	"bufio"
	"bytes"
	"context"
	"io"
	"net/http"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ecgflow/ecgflow/internal/testutil/testenv"
)

// process is the real program on a simulated patient.
type process struct {
	t      *testing.T
	config string
	lines  *bufio.Scanner
	*exec.Cmd
}

const liveConfig = "extends: monitor\nsources: {ecg: {speed: 50}}\n"

func startProcess(t *testing.T) *process {
	p := &process{t: t, config: filepath.Join(t.TempDir(), "live.yaml")}
	writeFile(t, p.config, liveConfig)
	binary := testenv.Binary(t)
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	p.Cmd = exec.CommandContext(ctx, binary, "run", p.config, "--metrics", "127.0.0.1:0", "--set", "screen.inputs=[alarms, rate]")
	output, err := p.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	p.Stderr, p.lines = p.Stdout, bufio.NewScanner(output)
	if err := p.Start(); err != nil {
		t.Fatal(err)
	}
	return p
}

// await returns what follows the text on the next line that has it.
func (p *process) await(text string) string {
	p.t.Helper()
	for p.lines.Scan() {
		if _, rest, found := strings.Cut(p.lines.Text(), text); found {
			return rest
		}
	}
	p.t.Fatalf("it ended without saying %q", text)
	return ""
}

func (p *process) signal(signal syscall.Signal) {
	if err := p.Process.Signal(signal); err != nil {
		p.t.Fatal(err)
	}
}

func (p *process) stop() {
	p.signal(syscall.SIGTERM)
	p.await("tachy for") // only a drain closes the episode
	if err := p.Wait(); err != nil {
		p.t.Errorf("SIGTERM ended it with %v", err)
	}
}

func fetchPage(t *testing.T, url string) []byte {
	response, err := http.Get(url)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		t.Fatalf("%s: %s, %v", url, response.Status, err)
	}
	return body
}

func TestARunReloadsServesMetricsAndDrains(t *testing.T) {
	p := startProcess(t)
	base := "http://" + p.await("address=")
	p.await("heart rate")
	writeFile(t, p.config, liveConfig+"operators: {rate: {tachy: fast}}")
	p.signal(syscall.SIGHUP)
	p.await("not reloaded")
	writeFile(t, p.config, liveConfig+"patients: {simulated: {rate: {brady: 20, tachy: 30}}}")
	p.signal(syscall.SIGHUP)
	p.await("ALERT tachy")

	fetchPage(t, base+"/healthz")
	metrics := fetchPage(t, base+"/metrics")
	p.stop()
	for _, want := range []string{`ecgflow_alerts_total{alarm="tachy",state="firing"} 1`, "ecgflow_block_latency_seconds_bucket", "ecgflow_queue_depth", "ecgflow_dropped_total"} {
		if !bytes.Contains(metrics, []byte(want)) {
			t.Errorf("/metrics lacks %s", want)
		}
	}
	t.Run("promtool", func(t *testing.T) {
		lint := exec.Command(testenv.Program(t, "promtool"), "check", "metrics")
		lint.Stdin = bytes.NewReader(metrics)
		if output, err := lint.CombinedOutput(); err != nil {
			t.Errorf("%v: %s", err, output)
		}
	})
}
