package bluez

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/godbus/dbus/v5"
)

const searchTime = 15 * time.Second

var errPoweredOff = errors.New("the Bluetooth adapter is off; run `rfkill unblock bluetooth` and `bluetoothctl power on`")

// Sensor is a device that is in range. Its name is whatever it cares to send.
type Sensor struct {
	Address, Name string
	RSSI          int      // dBm; 0 if unknown
	Services      []string // UUIDs in lower case
}

// Scan listens for the given time and returns the devices heard or connected,
// the nearest first. An empty adapter means the first that is switched on.
func Scan(ctx context.Context, adapter string, duration time.Duration) ([]Sensor, error) {
	b, err := dial()
	if err != nil {
		return nil, err
	}
	defer b.Close()
	radio, _, err := b.adapter(ctx, adapter)
	if err != nil {
		return nil, err
	}
	end := time.Now().Add(duration)
	all, err := b.discover(ctx, radio, func(objects) bool { return !time.Now().Before(end) })
	if err != nil {
		return nil, err
	}
	var sensors []Sensor
	for object, interfaces := range all {
		p := interfaces[deviceInterface]
		if rssi := property[int16](p, "RSSI"); within(object, radio) && (rssi != 0 || property[bool](p, "Connected")) {
			sensors = append(sensors, Sensor{property[string](p, "Address"), property[string](p, "Name"), int(rssi), property[[]string](p, "UUIDs")})
		}
	}
	slices.SortFunc(sensors, func(a, b Sensor) int { return cmp.Or(b.RSSI-a.RSSI, strings.Compare(a.Address, b.Address)) })
	return sensors, nil
}

func (b bus) adapter(ctx context.Context, name string) (dbus.ObjectPath, objects, error) {
	all, err := b.objects(ctx)
	if err != nil {
		return "", nil, err
	}
	err = errors.New(strings.TrimSpace("there is no Bluetooth adapter " + name))
	for _, object := range slices.Sorted(maps.Keys(all)) {
		if p, ok := all[object][adapterInterface]; ok && (name == "" || name == path.Base(string(object))) {
			if property[bool](p, "Powered") {
				return object, all, nil
			}
			err = errPoweredOff
		}
	}
	return "", nil, err
}

// discover listens for advertisements until done is satisfied.
func (b bus) discover(ctx context.Context, radio dbus.ObjectPath, done func(objects) bool) (objects, error) {
	filter := properties{"Transport": dbus.MakeVariant("le")}
	if err := b.call(ctx, radio, adapterInterface+".SetDiscoveryFilter", filter).Err; err != nil {
		return nil, err
	}
	if err := b.call(ctx, radio, adapterInterface+".StartDiscovery").Err; err != nil {
		return nil, err
	}
	// If this fails, BlueZ still stops when the connection closes.
	defer b.call(ctx, radio, adapterInterface+".StopDiscovery")
	return b.await(ctx, done)
}

// find returns the device with this address or name, searching if it is new to BlueZ.
func (b bus) find(ctx context.Context, adapter, wanted string) (dbus.ObjectPath, error) {
	radio, all, err := b.adapter(ctx, adapter)
	if err != nil {
		return "", err
	}
	var matches []dbus.ObjectPath
	found := func(all objects) bool {
		for object, interfaces := range all {
			p, ok := interfaces[deviceInterface]
			if ok && within(object, radio) && (strings.EqualFold(property[string](p, "Address"), wanted) || property[string](p, "Name") == wanted) {
				matches = append(matches, object)
			}
		}
		return len(matches) > 0
	}
	if !found(all) {
		search, cancel := context.WithTimeout(ctx, searchTime)
		defer cancel()
		if _, err = b.discover(search, radio, found); errors.Is(err, context.DeadlineExceeded) {
			return "", fmt.Errorf("%s is not in range; a chest strap wakes only when worn, and `ecgflow devices` lists what is near", wanted)
		} else if err != nil {
			return "", err
		}
	}
	if len(matches) > 1 {
		// Guessing could show one person's heart under another's name.
		return "", fmt.Errorf("%d devices are named %q; give the address, which `ecgflow devices` lists", len(matches), wanted)
	}
	return matches[0], nil
}
