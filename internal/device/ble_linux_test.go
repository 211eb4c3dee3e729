package device_test

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ecgflow/ecgflow/internal/device/devicetest"
	"github.com/ecgflow/ecgflow/internal/device/wire"
	"github.com/ecgflow/ecgflow/internal/synth"
	"github.com/ecgflow/ecgflow/internal/testutil/sourcetest"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
	"github.com/ecgflow/ecgflow/pipeline/pipelinetest"
)

const atAddress = "ecg.address=" + devicetest.SensorAddress

func simulate(t *testing.T, rhythm synth.Rhythm, seconds, rate float64) *synth.Recording {
	t.Helper()
	recording, err := synth.Generate(synth.Config{Rate: rate, Seed: 1, Script: []synth.Segment{{Rhythm: rhythm, Seconds: seconds}}})
	if err != nil {
		t.Fatal(err)
	}
	return recording
}

// polarH10 answers every command with the given status.
func polarH10(t *testing.T, status byte) *devicetest.BlueZ {
	return devicetest.NewBlueZ(t, devicetest.StartBus(t, ""),
		devicetest.Characteristic{UUID: wire.PolarData, Flags: []string{"notify"}},
		devicetest.Characteristic{UUID: wire.PolarControl, Flags: []string{"read", "write", "indicate"},
			Answer: func(command []byte) []byte { return []byte{0xF0, command[0], command[1], status, 0} }})
}

func TestDevicePolarH10RaisesTheSameVFAlertAsTheFile(t *testing.T) {
	const rate, frame, motionRate = 130, 73, 25
	record := loadArrest(t)
	samples, strap := record.at(t, rate), polarH10(t, 0)
	run := monitor(t, "polar-h10", atAddress, "ecg.accelerometer=25Hz")
	sent := 0
	play := func(from, to float64) {
		strap.Expect("subscribe fb005c81", "subscribe fb005c82", "write fb005c81 02000001820001010E00", "write fb005c81 0202000119000101100002010800")
		moved := int(from * motionRate)
		for n, end := int(from*rate), int(to*rate); n < end; n += frame {
			last := min(n+frame, end)
			second := float64(last) / rate
			if second < lossAt || second > lossAt+1.2 {
				strap.Notify(wire.PolarData, devicetest.PolarECG(second-from, samples[n:last]))
				sent += last - n
			}
			upTo := int(second * motionRate)
			strap.Notify(wire.PolarData, devicetest.PolarAtRest(float64(upTo)/motionRate-from, upTo-moved))
			moved = upTo
		}
		awaitSignal(run, sent, rate)
	}

	play(0, unplugAt)
	strap.SetInRange(false)
	run.AwaitLog("le-connection-abort")
	strap.SetInRange(true)
	play(unplugAt+1, recordEnd)

	seen := run.Stop()
	strap.Expect("write fb005c81 0300", "write fb005c81 0302", "disconnect")
	record.check(t, seen, samples)
	if lost := run.Dropped("lost_frames"); lost != 2 {
		t.Errorf("%g frames were counted as lost, want 2", lost)
	}
	// Bursts must not reorder anything.
	for i, got := range signalOf(seen)[:(lossAt-1)*rate] {
		if !(math.Abs(float64(got-samples[i])) < 0.001) {
			t.Fatalf("sample %d is %g, want %g", i, got, samples[i])
		}
	}
	motion := seen.Of(patient).Streams[1]
	if motion.Format.Kind != ecg.Motion || motion.Format.Rate != motionRate || motion.Format.Unit != "g" || motion.Columns[0][100] != 1 {
		t.Errorf("motion comes as %+v", motion.Format)
	}
}

func TestDeviceThatRefusesOrIsAnotherKindIsExplained(t *testing.T) {
	strap := polarH10(t, 10)
	run := monitor(t, "polar-h10", "ecg.address="+devicetest.SensorName)
	run.AwaitLog("(MTU) is too small")
	run.Stop()
	strap.Expect("subscribe fb005c81", "subscribe fb005c82", "write fb005c81 02000001820001010E00", "write fb005c81 0300", "disconnect")

	run = monitor(t, "nordic-uart", atAddress)
	run.AwaitLog("check the profile; those that notify are [fb005c81")
	run.Stop()
}

func TestDeviceWithOnlyIntervalsRaisesAF(t *testing.T) {
	strap := heartRateStrap(t, devicetest.Quirks{})
	run := monitor(t, "heart-rate", atAddress)
	strap.Expect("subscribe 00002a37")
	beats := simulate(t, synth.AF, 180, 130).Beats
	for i := 1; i < len(beats); i++ {
		strap.Notify(wire.HeartRateMeasurement, devicetest.HeartRate(beats[i].T-beats[i-1].T))
	}
	run.Await("the beats", func(seen *sourcetest.Seen) bool {
		return len(pipelinetest.Events[ecg.Beat](seen.Of(patient))) == len(beats)-1
	})
	result := run.Stop().Of(patient)
	strap.Expect("disconnect")
	if len(result.Fired(ecg.AF)) != 1 || len(result.Streams) != 0 {
		t.Errorf("got the alerts %v and %d streams", pipelinetest.Events[ecg.Alert](result), len(result.Streams))
	}
}

func TestDeviceSendsASerialProtocolOverAnyCharacteristic(t *testing.T) {
	const rx, tx = "6e400002-b5a3-f393-e0a9-e50e24dcca9e", "6e400003-b5a3-f393-e0a9-e50e24dcca9e"
	const module = "0000ffe1-0000-1000-8000-00805f9b34fb"
	heart := simulate(t, synth.Sinus, 4, 250).Columns[0]
	data := []byte("\n")
	for n, mV := range heart {
		data = append(data, devicetest.Line(n, float64(mV))...)
	}
	for name, c := range map[string]struct {
		notify, write string
		set           []string
	}{
		"nordic":  {notify: tx, write: rx},
		"swapped": {notify: rx, write: tx},
		"module":  {notify: module, write: module, set: []string{"ecg.notify=FFE1"}},
	} {
		t.Run(name, func(t *testing.T) {
			board := devicetest.NewBlueZ(t, devicetest.StartBus(t, ""),
				devicetest.Characteristic{UUID: c.write, Flags: []string{"write-without-response"}},
				devicetest.Characteristic{UUID: c.notify, Flags: []string{"notify"}})
			run := monitor(t, "nordic-uart", append(c.set, atAddress, "ecg.rate=250Hz", "ecg.start=67", "ecg.stop=73")...)
			board.Expect("subscribe "+c.notify[:8], "write "+c.write[:8]+" 67")
			inBursts(data, 20, func(packet []byte) { board.Notify(c.notify, packet) })
			awaitSignal(run, len(heart), 250)
			got := signalOf(run.Stop())
			board.Expect("write "+c.write[:8]+" 73", "disconnect")
			if !slices.EqualFunc(got, heart[:len(got)], func(a, b float32) bool { return math.Abs(float64(a-b)) < 1e-4 }) {
				t.Error("the samples differ")
			}
		})
	}
}

func heartRateStrap(t *testing.T, quirks devicetest.Quirks) *devicetest.BlueZ {
	strap := devicetest.NewBlueZ(t, devicetest.StartBus(t, ""), devicetest.Characteristic{UUID: wire.HeartRateMeasurement, Flags: []string{"notify"}})
	strap.SetQuirks(quirks)
	return strap
}

// awaitEither returns once the log holds one of the texts, and reports whether that is the wanted one.
func awaitEither(run *sourcetest.Run, wanted, other string) (found bool) {
	run.Await(wanted, func(seen *sourcetest.Seen) bool {
		found = strings.Contains(seen.Log, wanted)
		return found || strings.Contains(seen.Log, other)
	})
	return found
}

func TestDeviceIsFoundThoughAnotherIsRememberedUnderItsName(t *testing.T) {
	polarH10(t, 13).SetQuirks(devicetest.Quirks{Remembered: true})
	run := monitor(t, "polar-h10", "ecg.address="+devicetest.SensorName)
	if !awaitEither(run, "on its charger", "no signal from the device") {
		t.Errorf("the strap in range was not reached:\n%s", run.Stop().Log)
	}
	run.Stop()
}

func TestDevicesOfOneNameAreNotGuessedBetween(t *testing.T) {
	polarH10(t, 13).SetQuirks(devicetest.Quirks{NamesakeAfter: 500 * time.Millisecond})
	run := monitor(t, "polar-h10", "ecg.address="+devicetest.SensorName)
	if !awaitEither(run, "2 devices are named", "no signal from the device") {
		t.Errorf("one was taken:\n%s", run.Stop().Log)
	}
	run.Stop()
}

func TestDeviceInUseIsKeptWhenANamesakeAppears(t *testing.T) {
	strap := heartRateStrap(t, devicetest.Quirks{})
	run := monitor(t, "heart-rate", "ecg.address="+devicetest.SensorName)
	strap.Expect("subscribe 00002a37")
	strap.SetQuirks(devicetest.Quirks{NamesakeAfter: 1})
	strap.SetInRange(false)
	strap.SetInRange(true)
	strap.Expect("subscribe 00002a37")
	run.Stop()
}

func TestDeviceThatIsSlowToDisconnectStopsCleanly(t *testing.T) {
	strap := heartRateStrap(t, devicetest.Quirks{SlowDisconnect: true})
	run := monitor(t, "heart-rate", atAddress)
	strap.Expect("subscribe 00002a37")
	strap.Notify(wire.HeartRateMeasurement, devicetest.HeartRate(1))
	run.AwaitLog("the device is sending")
	if log := run.Stop().Log; strings.Contains(log, "could not be told to stop") {
		t.Error(log)
	}
	strap.Expect("disconnect")
}

func TestDeviceWithASecondSubscriberGivesEachBeatOnce(t *testing.T) {
	const reports, last = 60, 1.5
	strap := heartRateStrap(t, devicetest.Quirks{OtherSubscribers: 1})
	run := monitor(t, "heart-rate", atAddress)
	strap.Expect("subscribe 00002a37")
	for i := range reports {
		strap.Notify(wire.HeartRateMeasurement, devicetest.HeartRate(0.8+float64(i)/500))
	}
	strap.Notify(wire.HeartRateMeasurement, devicetest.HeartRate(last))
	var count int
	run.Await("the beats", func(seen *sourcetest.Seen) bool {
		count = slices.IndexFunc(pipelinetest.Events[ecg.Beat](seen.Of(patient)), func(b ecg.Beat) bool { return b.RR == last })
		return count >= 0
	})
	run.Stop()
	// The first few copies pass, until they are seen to be the rule.
	if count < reports || count > reports+10 {
		t.Errorf("%d reports gave %d beats", reports, count)
	}
}
