package fault

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ecgflow/ecgflow/internal/testutil/testenv"
)

func TestFaultAlertmanagerFiresAndResolves(t *testing.T) {
	t.Parallel()
	alertmanager := testenv.Program(t, "prometheus-alertmanager", "alertmanager")
	program, pager, folder := binary(t), startPager(t), t.TempDir()
	route, err := os.ReadFile(filepath.Join(testenv.Root(t), "deploy", "alertmanager.yaml"))
	check(t, err)
	check(t, os.WriteFile(filepath.Join(folder, "route.yaml"), []byte(strings.ReplaceAll(string(route), "https://pager.example", pager.URL)), 0o600))
	address := start(t, folder, alertmanager, "--config.file=route.yaml", "--storage.path=.",
		"--web.listen-address=127.0.0.1:0", "--cluster.listen-address=").address()

	// notified returns the id of the VF that Alertmanager has told the pager of.
	notified := func(status string) string {
		for _, got := range pager.all() {
			var notice struct {
				Receiver, Status string
				CommonLabels     map[string]string
			}
			check(t, json.Unmarshal([]byte(got.body), &notice))
			labels := notice.CommonLabels
			if notice.Receiver == "ward" && notice.Status == status && labels["alertname"] == "vf" && labels["patient"] == "bed" && labels["ward"] == "4" {
				return labels["id"]
			}
		}
		return ""
	}
	m := newMachine(t, program, monitor(episodes(t, 1), 0, true,
		fmt.Sprintf("manager: {type: alertmanager, inputs: [alarms], url: 'http://%s', labels: {ward: 4}}", address)))
	p := m.run("--set", fmt.Sprintf("alerts.heartbeat={type: alertmanager, url: 'http://%s'}", address))
	await(t, "the firing alert", func() bool { return notified("firing") != "" })
	await(t, "the VF to end", func() bool { return strings.Contains(p.log(), "resolved: vf") })
	if notified("resolved") != "" {
		t.Error("the alert did not latch")
	}
	m.command("alerts", "ack", notified("firing")[:8])
	await(t, "the resolved alert", func() bool { return notified("resolved") == notified("firing") })
	await(t, "the watchdog's receiver to be told", func() bool {
		return slices.ContainsFunc(pager.all(), func(got page) bool { return strings.Contains(got.body, `"receiver":"watchdog","status":"firing"`) })
	})
	p.stop()
}
