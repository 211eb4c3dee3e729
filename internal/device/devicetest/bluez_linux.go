package devicetest

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/godbus/dbus/v5"
)

// The one sensor of the mock.
const (
	SensorAddress = "A0:9E:1A:12:34:56"
	SensorName    = "Polar H10 12345678"

	adapterPath = dbus.ObjectPath("/org/bluez/hci0")
	sensorPath  = adapterPath + "/dev_A0_9E_1A_12_34_56"
)

// Characteristic is one that the sensor offers.
type Characteristic struct {
	UUID  string
	Flags []string
	// Answer, if set, gives the notification that follows a write.
	Answer func(written []byte) []byte
}

// BlueZ mocks the service with one adapter and one sensor. As with the real one,
// the sensor is unknown until it is discovered, its characteristics exist only
// while it is connected, and only those subscribed to notify.
type BlueZ struct {
	t               testing.TB
	conn            *dbus.Conn
	characteristics []Characteristic
	calls           chan string

	mutex                       sync.Mutex
	off, away, known, connected bool
	subscribed                  []string

	quirks      Quirks
	searchBegan time.Time // zero while nobody searches
}

// Quirks are ways of the real service that the mock has only on request.
type Quirks struct {
	// Remembered adds a paired device of the sensor's name that is out of range.
	// BlueZ lists such a device without RSSI.
	Remembered bool
	// NamesakeAfter, unless 0, is how far into a search a second device of that name is heard.
	NamesakeAfter time.Duration
	// OtherSubscribers each cause one more signal for a notification, as
	// src/gatt-client.c registers its callback once for each client.
	OtherSubscribers int
	// SlowDisconnect replies only after the 2 s of DISCONNECT_TIMER in src/device.c.
	SlowDisconnect bool
}

type (
	properties = map[string]any
	methods    = map[string]any
)

// NewBlueZ takes the name org.bluez on a bus from StartBus.
func NewBlueZ(t testing.TB, bus string, characteristics ...Characteristic) *BlueZ {
	t.Helper()
	conn, err := dbus.Connect(bus)
	must(t, err)
	t.Cleanup(func() { conn.Close() })
	b := &BlueZ{t: t, conn: conn, characteristics: characteristics, calls: make(chan string, 1024)}
	must(t, conn.ExportMethodTable(methods{"GetManagedObjects": b.objects}, "/", "org.freedesktop.DBus.ObjectManager"))
	must(t, conn.ExportMethodTable(methods{
		"SetDiscoveryFilter": func(map[string]dbus.Variant) *dbus.Error { return nil },
		"StartDiscovery":     b.locked(func() { b.known, b.searchBegan = !b.away, time.Now() }),
		"StopDiscovery":      b.locked(func() { b.searchBegan = time.Time{} }),
	}, adapterPath, "org.bluez.Adapter1"))
	must(t, conn.ExportMethodTable(methods{"Connect": b.connect, "Disconnect": b.locked(func() {
		if b.connected {
			if b.quirks.SlowDisconnect {
				time.Sleep(2200 * time.Millisecond)
			}
			b.calls <- "disconnect"
			b.drop()
		}
	})}, sensorPath, "org.bluez.Device1"))
	for _, c := range characteristics {
		must(t, conn.ExportMethodTable(methods{
			"StartNotify": b.locked(func() {
				b.subscribed = append(b.subscribed, c.UUID)
				b.calls <- "subscribe " + c.UUID[:8]
			}),
			"WriteValue": func(data []byte, _ map[string]dbus.Variant) *dbus.Error { return b.write(c, data) },
		}, characteristicPath(c.UUID), "org.bluez.GattCharacteristic1"))
	}
	_, err = conn.RequestName("org.bluez", 0)
	must(t, err)
	return b
}

func characteristicPath(uuid string) dbus.ObjectPath {
	return sensorPath + dbus.ObjectPath("/service0010/char"+uuid[:8])
}

func (b *BlueZ) locked(action func()) func() *dbus.Error {
	return func() *dbus.Error {
		b.mutex.Lock()
		defer b.mutex.Unlock()
		action()
		return nil
	}
}

func (b *BlueZ) objects() (map[dbus.ObjectPath]map[string]properties, *dbus.Error) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	all := map[dbus.ObjectPath]map[string]properties{adapterPath: {"org.bluez.Adapter1": {"Powered": !b.off}}}
	if b.known {
		all[sensorPath] = map[string]properties{"org.bluez.Device1": {
			"Address": SensorAddress, "Name": SensorName, "RSSI": int16(-58), "UUIDs": []string{"0000180d-0000-1000-8000-00805f9b34fb"},
			"Connected": b.connected, "ServicesResolved": b.connected,
		}}
	}
	if b.quirks.Remembered {
		all[adapterPath+"/dev_A0_9E_1A_00_00_01"] = map[string]properties{"org.bluez.Device1": {"Address": "A0:9E:1A:00:00:01", "Name": SensorName, "Paired": true}}
	}
	if after := b.quirks.NamesakeAfter; after > 0 && !b.searchBegan.IsZero() && time.Since(b.searchBegan) > after {
		all[adapterPath+"/dev_A0_9E_1A_00_00_02"] = map[string]properties{"org.bluez.Device1": {"Address": "A0:9E:1A:00:00:02", "Name": SensorName, "RSSI": int16(-70)}}
	}
	for _, c := range b.characteristics {
		if b.connected {
			all[characteristicPath(c.UUID)] = map[string]properties{"org.bluez.GattCharacteristic1": {"UUID": c.UUID, "Flags": c.Flags}}
		}
	}
	return all, nil
}

func failed(message string) *dbus.Error {
	return dbus.NewError("org.bluez.Error.Failed", []any{message})
}

func (b *BlueZ) connect() *dbus.Error {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.away {
		return failed("le-connection-abort-by-local")
	}
	b.connected = true
	return nil
}

func (b *BlueZ) write(c Characteristic, data []byte) *dbus.Error {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if !b.connected {
		return failed("Not connected")
	}
	if c.Answer != nil {
		b.notify(c.UUID, c.Answer(data))
	}
	b.calls <- fmt.Sprintf("write %s %X", c.UUID[:8], data)
	return nil
}

func (b *BlueZ) drop() {
	b.connected, b.subscribed = false, nil
	b.changed(sensorPath, "org.bluez.Device1", properties{"Connected": false, "ServicesResolved": false})
}

func (b *BlueZ) notify(uuid string, value []byte) {
	if !slices.Contains(b.subscribed, uuid) {
		return
	}
	for range 1 + b.quirks.OtherSubscribers {
		b.changed(characteristicPath(uuid), "org.bluez.GattCharacteristic1", properties{"Value": value})
	}
}

func (b *BlueZ) changed(path dbus.ObjectPath, iface string, values properties) {
	if err := b.conn.Emit(path, "org.freedesktop.DBus.Properties.PropertiesChanged", iface, values, []string{}); err != nil {
		b.t.Error(err)
	}
}

// Notify sends a notification.
func (b *BlueZ) Notify(uuid string, value []byte) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.notify(uuid, value)
}

// SetQuirks replaces the quirks.
func (b *BlueZ) SetQuirks(quirks Quirks) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.quirks = quirks
}

// SetPowered switches the adapter.
func (b *BlueZ) SetPowered(on bool) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.off = !on
}

// SetInRange moves the sensor. Going out of range breaks its connection.
func (b *BlueZ) SetInRange(near bool) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.away = !near; b.away && b.connected {
		b.drop()
	}
}

// Expect waits for the sensor to be told exactly these things: "subscribe UUID",
// "write UUID HEX" or "disconnect", with the first eight digits of the UUID.
func (b *BlueZ) Expect(calls ...string) {
	b.t.Helper()
	for _, want := range calls {
		select {
		case got := <-b.calls:
			if !strings.EqualFold(got, want) {
				b.t.Fatalf("the sensor was told %q, want %q", got, want)
			}
		case <-time.After(patience):
			b.t.Fatalf("the sensor was never told %q", want)
		}
	}
}
