package main

import (
	"strings"
	"testing"

	"github.com/ecgflow/ecgflow/internal/device/bluez"
	"github.com/ecgflow/ecgflow/internal/device/devicetest"
)

func TestDevicesListsSensorsOrSaysWhatToDo(t *testing.T) {
	expect := func(want string, flags ...string) {
		t.Helper()
		var out strings.Builder
		status := execute(t.Context(), append([]string{"devices", "--scan", "1ms"}, flags...), &out, &out)
		if status != 0 || !strings.HasPrefix(out.String(), "Serial ports\n") || !strings.Contains(out.String(), want) {
			t.Errorf("status %d, want %q in:\n%s", status, want, &out)
		}
	}
	bus := devicetest.StartBus(t, "")
	expect("systemctl start bluetooth")
	mock := devicetest.NewBlueZ(t, bus)
	expect(`"Polar H10 12345678"  -58 dBm  ecgflow run polar-h10 --set ecg.address=A0:9E:1A:12:34:56`)
	expect("there is no Bluetooth adapter hci7", "--adapter", "hci7")
	mock.SetPowered(false)
	expect("bluetoothctl power on")
	devicetest.NewBlueZ(t, devicetest.StartBus(t, `<deny send_destination="org.bluez"/>`))
	expect("usermod -aG bluetooth")
}

func TestDevicesQuotesNames(t *testing.T) {
	if row := sensorRows([]bluez.Sensor{{Name: "a\x1b[2J\nb"}})[0]; strings.ContainsAny(row, "\x1b\n") {
		t.Errorf("%q reaches the terminal", row)
	}
}
