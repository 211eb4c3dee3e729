package wire

import (
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func TestAConfigMayNameExactlyTheProtocolsInTheTable(t *testing.T) {
	field, _ := reflect.TypeFor[Settings]().FieldByName("Protocol")
	offered, known := slices.Sorted(strings.FieldsSeq(field.Tag.Get("oneof"))), slices.Sorted(maps.Keys(protocols))
	if !slices.Equal(offered, known) {
		t.Errorf("the oneof tag of Settings.Protocol has %v, and protocols has %v", offered, known)
	}
}

func TestUsualRatesAndBauds(t *testing.T) {
	for name, want := range map[string][2]float64{
		"lines": {0, 115200}, "ad8232": {0, 9600}, "bitalino": {1000, 115200}, "olimex": {250, 57600}, "protocentral": {125, 57600},
	} {
		if p := build(t, Settings{Protocol: name}, 0); p.Streams[0].Rate != want[0] || float64(p.Baud) != want[1] {
			t.Errorf("%s: got %g Hz at %d baud, want %v", name, p.Streams[0].Rate, p.Baud, want)
		}
	}
}
