package fault

import (
	"context"
	"fmt"
	"os"
	"slices"
	"testing"

	"github.com/ecgflow/ecgflow"
	"github.com/ecgflow/ecgflow/configs"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// TestMain lets the test binary stand in for ecgflow, with one more operator.
func TestMain(m *testing.M) {
	if len(os.Args) < 3 || os.Args[1] != "run" {
		status := m.Run()
		_ = os.RemoveAll(built.folder) // it is only a temporary one
		os.Exit(status)
	}
	if err := runWithBug(os.Args[2]); err != nil {
		fmt.Println(err)
		os.Exit(1)
	}
}

type bug struct {
	pipeline.Base
	patient string
}

func (b bug) Block(block *ecg.Block) {
	if b.patient == "cu01" && block.Time(0) > 100 {
		panic("a bug")
	}
}

func runWithBug(path string) error {
	config, err := configs.Find(path)
	if err != nil {
		return err
	}
	graph, err := pipeline.Load(append(ecgflow.Components(), pipeline.DefineOperator(pipeline.Spec{Type: "bug", Needs: ecg.Signal},
		func(_ *struct{}, env *pipeline.Env) (pipeline.Operator, error) {
			return bug{patient: env.Patient().ID}, nil
		})), config)
	if err != nil {
		return err
	}
	return pipeline.New(graph, pipeline.Options{}).Run(context.Background())
}

func TestFaultPanicStaysWithOnePatient(t *testing.T) {
	t.Parallel()
	self, err := os.Executable()
	check(t, err)
	recordings := fivePatients(t)
	run := func(operators string) (*pager, error) {
		pager := startPager(t)
		return pager, newMachine(t, self, fmt.Sprintf("extends: monitor\nalerts: {repeat: 0}\nruntime: {workers: 1, drain: 3m}\n"+
			"sources: {ecg: {type: file, path: '%s', speed: 1000, block: 1s}}\noperators: {%s}\nsinks: {%s}",
			recordings, operators, webhook("pager", pager.URL))).run().wait()
	}
	sound, err := run("")
	check(t, err)
	faulty, err := run("bug: {type: bug, inputs: [ecg]}")
	if failed := faulty.ids("operator_failed", ecg.Firing); err == nil || len(failed) != 1 || failed["cu01"] == nil {
		t.Errorf("the run gave %v, and operators failed for %v", err, failed)
	}
	// Every patient shared the one worker with the bug. Even its own gets the VF alarm.
	story := func(p *pager, patient string) (steps []string) {
		for _, got := range p.all() {
			if got.Patient == patient && got.Alarm != "operator_failed" {
				steps = append(steps, fmt.Sprint(got.Alarm, got.State, got.T))
			}
		}
		return steps
	}
	patients := sound.ids(ecg.VF, ecg.Firing)
	for patient := range patients {
		if got, want := story(faulty, patient), story(sound, patient); !slices.Equal(got, want) {
			t.Errorf("%s got %v, want %v", patient, got, want)
		}
	}
	if len(patients) < 3 || patients["cu01"] == nil {
		t.Errorf("only %v had VF", patients)
	}
}
