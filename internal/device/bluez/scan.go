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

const (
	searchTime = 15 * time.Second
	// namesakeTime is how long a search by name goes on after the first match.
	// Sensors advertise about once a second, or more often.
	namesakeTime = 3 * time.Second
)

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
		if within(object, radio) && inRange(p) {
			sensors = append(sensors, Sensor{property[string](p, "Address"), property[string](p, "Name"), int(property[int16](p, "RSSI")), property[[]string](p, "UUIDs")})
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

// inRange tells a device that is there from one that BlueZ only remembers,
// which has no signal strength until a search hears it.
func inRange(device properties) bool {
	return property[int16](device, "RSSI") != 0 || property[bool](device, "Connected")
}

// find returns the device with this address, or the one in range with this name.
// Among several of the name, only the device that was in use before will do.
func (b bus) find(ctx context.Context, adapter, wanted string, before dbus.ObjectPath) (dbus.ObjectPath, error) {
	radio, all, err := b.adapter(ctx, adapter)
	if err != nil {
		return "", err
	}
	var certain dbus.ObjectPath
	var firstHeard time.Time
	named := map[dbus.ObjectPath]string{} // their addresses
	done := func(all objects) bool {
		for object, interfaces := range all {
			p, ok := interfaces[deviceInterface]
			if !ok || !within(object, radio) {
				continue
			}
			address, heard := property[string](p, "Address"), property[string](p, "Name") == wanted && inRange(p)
			if strings.EqualFold(address, wanted) || heard && object == before {
				certain = object
				return true
			}
			if heard {
				named[object] = address
			}
		}
		if len(named) > 0 && firstHeard.IsZero() {
			firstHeard = time.Now()
		}
		return len(named) > 0 && time.Since(firstHeard) >= namesakeTime
	}
	if !done(all) {
		giveUp := time.Now().Add(searchTime)
		if _, err := b.discover(ctx, radio, func(all objects) bool { return done(all) || len(named) == 0 && time.Now().After(giveUp) }); err != nil {
			return "", err
		}
	}
	switch {
	case certain != "":
		return certain, nil
	case len(named) == 0:
		return "", fmt.Errorf("%s is not in range; a chest strap wakes only when worn, and `ecgflow devices` lists what is near", wanted)
	case len(named) > 1:
		// Guessing could show one person's heart under another's name.
		return "", fmt.Errorf("%d devices are named %q; give one of the addresses %s", len(named), wanted, strings.Join(slices.Sorted(maps.Values(named)), ", "))
	}
	return slices.Collect(maps.Keys(named))[0], nil
}
