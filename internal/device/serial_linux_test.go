package device_test

import (
	"slices"
	"testing"

	"github.com/ecgflow/ecgflow/internal/device/devicetest"
	"github.com/ecgflow/ecgflow/internal/testutil/sourcetest"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

const declaredFrame = `sources.ecg={type: serial, protocol: frames, rate: 250Hz, start: "0A 01", stop: "0A 00",
  frame: {length: 9, sync: AA 55, counter: {at: 2, type: u16be}, lead_off: {at: 7, mask: 0x01}, checksum: {type: sum8, from: 2, at: 8}},
  channels: [{at: 4, type: i24be, scale: 0.001}]}`

func TestDeviceOnSerialPortRaisesTheSameVFAlertAsTheFile(t *testing.T) {
	record := loadArrest(t)
	for name, board := range map[string]struct {
		config      string
		set         []string
		rate        float64
		encode      devicetest.Encoder
		start, stop []byte
	}{
		"lines":        {config: "monitor", set: []string{"sources.ecg={type: serial, rate: 250Hz}"}, rate: 250, encode: devicetest.Line},
		"ad8232":       {config: "ad8232", set: []string{"ecg.rate=192Hz"}, rate: 192, encode: devicetest.AD8232},
		"olimex":       {config: "olimex", rate: 250, encode: devicetest.Olimex},
		"protocentral": {config: "protocentral", rate: 125, encode: devicetest.ProtoCentral},
		"bitalino":     {config: "bitalino", rate: 1000, encode: devicetest.BITalino, start: []byte{0x00, 0xC3, 0x09}, stop: []byte{0x00}},
		"frames":       {config: "monitor", set: []string{declaredFrame}, rate: 250, encode: devicetest.Frame, start: []byte{0x0A, 1}, stop: []byte{0x0A, 0}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			samples, port := record.at(t, board.rate), devicetest.NewPort(t)
			run := monitor(t, board.config, append(board.set, "ecg.port="+port.Path)...)
			sent := 0
			play := func(from, to float64, tail ...byte) {
				var data []byte
				for n := int(from * board.rate); n < int(to*board.rate); n++ {
					data = append(data, board.encode(n, float64(samples[n]))...)
					sent++
				}
				inBursts(append(data, tail...), 3000, port.Send)
			}

			run.AwaitLog("there is no port")
			port.Plug()
			port.Expect(board.start)
			play(0, lossAt, 0xAA, 0x0A, 0xA5, 0x5A, 0x00, '\n')
			play(lossAt+0.1, unplugAt)
			awaitSignal(run, sent, board.rate)
			port.Unplug()
			run.AwaitLog("unplugged")
			port.Plug()
			port.Expect(board.start)
			play(unplugAt+1, recordEnd)
			awaitSignal(run, sent, board.rate)

			seen := run.Stop()
			port.Expect(board.stop)
			record.check(t, seen, samples)
			if run.Dropped("garbage_bytes") < 5 || run.Dropped("lost_frames") < 1 {
				t.Error("the damage was not counted")
			}
		})
	}
}

func TestDeviceWithALeadOffIsNotInAsystole(t *testing.T) {
	heart := simulate(t, "sinus", 20, 125)
	for name, board := range map[string]struct {
		encode devicetest.Encoder
		off    []byte
	}{
		"protocentral": {devicetest.ProtoCentral, devicetest.ProtoCentral(0, 0)},
		"ad8232":       {devicetest.AD8232, []byte("!\r\n")},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			port := devicetest.NewPort(t)
			port.Plug()
			run := monitor(t, name, "ecg.rate=125Hz", "ecg.port="+port.Path)
			var beating []byte
			for n, mV := range heart.Columns[0] {
				beating = append(beating, board.encode(n, float64(mV))...)
			}
			port.Send(slices.Concat(beating, slices.Repeat(board.off, 30*125), beating))
			run.Await("the samples", func(seen *sourcetest.Seen) bool { return len(signalOf(seen)) > 69*125 })
			result := run.Stop().Of(patient)
			if len(result.Fired(ecg.LeadOff)) != 1 || len(result.Fired(ecg.Asystole))+len(result.Fired(ecg.Pause)) != 0 {
				t.Errorf("lead_off %v, asystole %v, pause %v", result.Fired(ecg.LeadOff), result.Fired(ecg.Asystole), result.Fired(ecg.Pause))
			}
		})
	}
}

func TestDeviceThatMissedItsStartCommandIsToldAgain(t *testing.T) {
	t.Parallel()
	port := devicetest.NewPort(t)
	port.Plug()
	run := monitor(t, "monitor", `sources.ecg={type: serial, rate: 250Hz, start: "67", stop: "73"}`, "ecg.port="+port.Path)
	port.Expect([]byte("g")) // the bootloader takes it
	port.Send([]byte("\r\nECG sketch, version\r\n2.1\r\n"))
	port.Expect([]byte("g"))
	run.Stop()
}
