package eval

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/ecgflow/ecgflow/internal/eval/compose"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

func fires(alarm string, t float64) ecg.Alert {
	return ecg.Alert{ID: alarm, Alarm: alarm, State: ecg.Firing, Priority: ecg.High, T: t}
}

func resolves(alarm string, t float64) ecg.Alert {
	return ecg.Alert{ID: alarm, Alarm: alarm, State: ecg.Resolved, Priority: ecg.High, T: t}
}

func firesMedium(alarm string, t float64) ecg.Alert {
	return ecg.Alert{ID: alarm, Alarm: alarm, State: ecg.Firing, Priority: ecg.Medium, T: t}
}

func outputOf(events ...ecg.Event) *output { return &output{events: events} }

func expectFigures(t *testing.T, name string, got Figures, want map[string]float64) {
	t.Helper()
	for figure, value := range want {
		if v := got.find(figure).Value; v != value {
			t.Errorf("%s: %s is %v, want %v", name, figure, v, value)
		}
	}
}

func TestICUAlarmsAreKeptByTheirOwnRhythms(t *testing.T) {
	gross := tally{}
	for _, c := range []struct{ alarm, verdict, rhythm string }{
		{"asystole", "true alarm", ecg.NonCapture},
		{"bradycardia", "true alarm", ecg.Asystole},
		{"tachycardia", "false alarm", ecg.VT},
		{"ventricular_tachycardia", "false alarm", ecg.Tachy},
		{"ventricular_tachycardia", "true alarm", ecg.VF},
		{"ventricular_flutter_fib", "true alarm", ecg.VT},
	} {
		comments := []string{c.alarm, c.verdict}
		alarm, _ := alarmIn(comments)
		one, err := alarm.score(comments, outputOf(ecg.Episode{Rhythm: c.rhythm, Start: 290, End: 295}))
		check(t, err)
		gross.pool(one)
	}
	expectFigures(t, "gross", icuFigures(gross), map[string]float64{
		"score": 40, "kept": 75, "silenced": 50, "asystole_kept": 1, "brady_kept": 1,
		"tachy_silenced": 0, "tachy_false": 1, "vt_kept": 1, "vt_silenced": 1, "vf_kept": 0, "vf_true": 1,
	})
}

func TestRepeats(t *testing.T) {
	got := scoreRepeats(outputOf(fires(ecg.VT, 1), fires(ecg.VF, 2), resolves(ecg.VT, 5), fires(ecg.VT, 30), fires(ecg.VT, 59),
		fires(ecg.VT, 89), firesMedium(ecg.Brady, 90), firesMedium(ecg.Brady, 91)))
	expectFigures(t, "repeats", repeatsTask().figures(got), map[string]float64{"high_alerts": 5, "repeats": 2, "share": 40})
}

func TestArrestsAreScoredFromTheirOnset(t *testing.T) {
	lost := compose.Truth{Kind: compose.LostCapture, Onset: 20, Seconds: 35}
	vt := compose.Truth{Kind: compose.VTFromStart, Seconds: 45}
	for name, c := range map[string]struct {
		truth compose.Truth
		out   *output
		want  map[string]float64
	}{
		"wrong alarm first": {lost, outputOf(fires(ecg.Asystole, 25), fires(ecg.NonCapture, 31)),
			map[string]float64{"within_6s": 100, "right_alarm": 0, "median_delay_s": 5}},
		"slow":       {lost, outputOf(fires(ecg.NonCapture, 28)), map[string]float64{"within_6s": 0, "within_10s": 100, "right_alarm": 100}},
		"early":      {lost, outputOf(fires(ecg.NonCapture, 19), firesMedium(ecg.Brady, 22)), map[string]float64{"within_10s": 0, "early_alerts": 1}},
		"silent":     {vt, outputOf(), map[string]float64{"vt_held": 0, "within_10s": 0}},
		"handed on":  {vt, outputOf(fires(ecg.VT, 3), resolves(ecg.VT, 9), fires(ecg.VF, 9), resolves(ecg.VF, 45)), map[string]float64{"vt_held": 100}},
		"lapsed":     {vt, outputOf(fires(ecg.VT, 3), resolves(ecg.VT, 9), fires(ecg.VT, 12)), map[string]float64{"vt_held": 0}},
		"control":    {compose.Truth{Kind: compose.SVT}, outputOf(fires(ecg.Tachy, 5)), map[string]float64{"false_vt_or_vf": 0}},
		"control vt": {compose.Truth{Kind: compose.SVT}, outputOf(firesMedium(ecg.VT, 5)), map[string]float64{"false_vt_or_vf": 1}},
	} {
		expectFigures(t, name, arrestFigures(scoreArrest(c.truth, c.out)), c.want)
	}
}

func TestRecordsWithCompressionsKeepTheirFoldAndAreRemoved(t *testing.T) {
	data, scratch := t.TempDir(), t.TempDir()
	writeRecord(t, filepath.Join(data, "cudb"), "cu01")
	check(t, os.Mkdir(filepath.Join(data, "vfdb"), 0o777))
	o := new(bench).options(data)
	check(t, os.Mkdir(o.Folds, 0o777))
	check(t, os.WriteFile(filepath.Join(o.Folds, "folds.csv"), []byte("cu01,3\n"), 0o666))
	t.Setenv("TMPDIR", scratch)
	results, err := Run(t.Context(), o)
	check(t, err)
	expect(t, results, "vf", "cudb and vfdb with compressions", "se", 50)
	if left, _ := os.ReadDir(scratch); len(left) > 0 {
		t.Errorf("%v was left behind", left)
	}
}
