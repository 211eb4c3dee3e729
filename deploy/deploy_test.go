package deploy_test

import (
	"os/exec"
	"testing"

	"github.com/ecgflow/ecgflow/internal/testutil/testenv"
)

func TestPrometheusRules(t *testing.T) {
	promtool := testenv.Program(t, "promtool")
	for _, args := range [][]string{{"check", "rules", "rules.yaml"}, {"test", "rules", "rules_test.yaml"}} {
		if output, err := exec.Command(promtool, args...).CombinedOutput(); err != nil {
			t.Errorf("promtool %v: %v\n%s", args, err, output)
		}
	}
}
