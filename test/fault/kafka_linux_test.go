package fault

import (
	"fmt"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/ecgflow/ecgflow/internal/kafka/kafkatest"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// quickSession shortens the tests that are not about how long a takeover takes.
const quickSession = "session_timeout: 3s"

// survive puts every patient into VF once, and has the fault strike when some
// alerts have been sent, some are on their way, and some episodes have yet to
// begin. It returns how long it then took until all had been announced.
func (w *ward) survive(fault func()) time.Duration {
	t := w.t
	w.change(func() {
		for i := range beds {
			w.sensors[bed(i)] = w.now + i/8
		}
	})
	await(t, "the first alerts", func() bool { return len(w.pager.ids(ecg.VF, ecg.Firing)) >= beds/5 })
	struck := time.Now()
	fault()
	await(t, "every patient's alert", func() bool { return len(w.pager.ids(ecg.VF, ecg.Firing)) == beds })
	return time.Since(struck)
}

// recover ends every VF, and checks that each had one id from start to end.
func (w *ward) recover() {
	t := w.t
	if early := w.pager.ids(ecg.VF, ecg.Resolved); len(early) > 0 {
		t.Errorf("these resolved in mid-VF: %v", early)
	}
	w.change(func() {
		for i := range beds {
			w.sensors[bed(i)] = never
		}
	})
	await(t, "every alert to resolve", func() bool { return len(w.pager.ids(ecg.VF, ecg.Resolved)) == beds })
	await(t, "any no_data that the fault caused to resolve", func() bool {
		fired, resolved := w.pager.ids(ecg.NoData, ecg.Firing), w.pager.ids(ecg.NoData, ecg.Resolved)
		for i := range beds {
			if len(fired[bed(i)]) != len(resolved[bed(i)]) {
				return false
			}
		}
		return true
	})
	resolved := w.pager.ids(ecg.VF, ecg.Resolved)
	for patient, fired := range w.pager.ids(ecg.VF, ecg.Firing) {
		if len(fired) != 1 || !slices.Equal(fired, resolved[patient]) {
			t.Errorf("%s: %v fired and %v resolved", patient, fired, resolved[patient])
		}
	}
}

func TestFaultKafkaWorkerKilled(t *testing.T) {
	t.Parallel()
	w := openWard(t)
	var silent []string
	w.change(func() {
		for i := range 10 {
			silent = append(silent, fmt.Sprint("silent-", i))
			w.sensors[silent[i]] = never
		}
	})
	home := w.machine("")
	survivor, victim := home.run(), w.machine("").run()
	w.awaitSharing(survivor, victim)

	took := w.survive(func() {
		w.change(func() {
			for _, patient := range silent {
				delete(w.sensors, patient)
			}
		})
		victim.kill()
	})
	if t.Logf("every episode was announced %v after the kill", took.Round(100*time.Millisecond)); took > 20*time.Second {
		t.Error("that is over 20 s")
	}
	await(t, "no_data for the patients who fell silent", func() bool {
		fired := w.pager.ids(ecg.NoData, ecg.Firing)
		return !slices.ContainsFunc(silent, func(patient string) bool { return fired[patient] == nil })
	})
	w.recover()

	ack := []string{"alerts", "ack"}
	for _, ids := range w.pager.ids(ecg.VF, ecg.Firing) {
		ack = append(ack, ids...)
	}
	home.command(ack...)
	await(t, "the survivor to pass on every acknowledgement", func() bool { return len(w.pager.ids(ecg.VF, ecg.Acknowledged)) == beds })
	survivor.stop()
}

func TestFaultKafkaWorkerJoins(t *testing.T) {
	t.Parallel()
	w := openWard(t)
	first := w.machine(quickSession).run()
	w.awaitSharing(first)
	var second *process
	w.survive(func() { second = w.machine(quickSession).run() })
	w.awaitSharing(first, second)
	first.stop() // and a clean stop hands over too
	w.awaitSharing(second)
	w.recover()
}

// A worker that was given up for dead must not announce what its successor has.
func TestFaultKafkaWorkerFreezes(t *testing.T) {
	t.Parallel()
	w := openWard(t)
	steady, frozen := w.machine(quickSession).run(), w.machine(quickSession).run()
	w.awaitSharing(steady, frozen)
	w.survive(func() { frozen.signal(syscall.SIGSTOP) })
	frozen.signal(syscall.SIGCONT)
	w.awaitSharing(steady, frozen)
	w.recover()
}

// It is not parallel, because a real broker is shared.
func TestFaultKafkaBrokerRestarts(t *testing.T) {
	w := openWard(t)
	first, second := w.machine(quickSession).run(), w.machine(quickSession).run()
	w.awaitSharing(first, second)
	var back time.Time
	w.survive(func() {
		w.broker.Restart()
		back = time.Now()
	})
	took := time.Since(back)
	if t.Logf("every episode was announced %v after the broker was back", took.Round(100*time.Millisecond)); took > 20*time.Second {
		t.Error("that is over 20 s")
	}
	w.recover()
}

func TestFaultKafkaGatewayToWard(t *testing.T) {
	t.Parallel()
	const count = 2
	w := &ward{t: t, program: binary(t), broker: kafkatest.Start(t), pager: startPager(t)}
	worker := w.machine("").run()
	check(t, newMachine(t, w.program, fmt.Sprintf("extends: gateway\nsources: {ecg: {type: file, path: '%s', speed: 100, block: 200ms}}\n"+
		"sinks: {kafka: {brokers: '%s', topic: %s}}", episodes(t, count), w.broker.Address, w.broker.Topic)).run().wait())
	await(t, "every episode, and no_data once the gateway has stopped", func() bool {
		return len(w.pager.ids(ecg.VF, ecg.Resolved)["bed"]) == count && w.pager.ids(ecg.NoData, ecg.Firing)["bed"] != nil
	})
	await(t, "every message to be committed", func() bool { return w.broker.Lag(w.broker.Topic) == 0 })
	worker.stop()
}
