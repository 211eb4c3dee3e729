package main

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/ecgflow/ecgflow/internal/device"
	"github.com/ecgflow/ecgflow/internal/device/bluez"
)

func newDevicesCommand() *cobra.Command {
	var scan time.Duration
	var adapter string
	command := &cobra.Command{
		Use:   "devices",
		Short: "List serial ports and nearby Bluetooth sensors",
		Long:  "List serial ports and nearby Bluetooth sensors, without connecting to any.\nA chest strap shows only while it is worn.",
		Args:  cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) error {
			if scan < 0 {
				return usagef("--scan must not be negative")
			}
			out := c.OutOrStdout()
			ports, err := device.Ports()
			printDevices(out, "Serial ports", portRows(ports), err)
			if scan > 0 {
				sensors, err := bluez.Scan(c.Context(), adapter, scan)
				printDevices(out, "\nBluetooth sensors", sensorRows(sensors), err)
			}
			return nil
		},
	}
	command.Flags().DurationVar(&scan, "scan", 5*time.Second, "how long to listen for Bluetooth sensors; 0 lists only serial ports")
	command.Flags().StringVar(&adapter, "adapter", "", "the Bluetooth adapter, such as hci1 (default: the first that is on)")
	return command
}

// printDevices shows an error in place of a list, as many machines have only one kind of link.
func printDevices(out io.Writer, title string, rows []string, err error) {
	switch {
	case err != nil:
		rows = []string{"unavailable: " + err.Error()}
	case len(rows) == 0:
		rows = []string{"none found"}
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "%s\n  %s\n", title, strings.Join(rows, "\n  "))
	table.Flush()
}

func portRows(ports []device.Port) (rows []string) {
	for _, p := range ports {
		rows = append(rows, strings.TrimSpace(p.Path+"\t"+p.Stable))
	}
	return rows
}

func sensorRows(sensors []bluez.Sensor) (rows []string) {
	for _, s := range sensors {
		strength := "connected"
		if s.RSSI != 0 {
			strength = fmt.Sprint(s.RSSI, " dBm")
		}
		// Anyone nearby can choose a name, so it is quoted.
		row := fmt.Sprintf("%s\t%q\t%s", s.Address, s.Name, strength)
		if config := configFor(s); config != "" {
			row += fmt.Sprintf("\tecgflow run %s --set ecg.address=%s", config, s.Address)
		}
		rows = append(rows, row)
	}
	return rows
}

// configFor names the embedded config that suits a sensor, if one does.
func configFor(s bluez.Sensor) string {
	const heartRateService, nordicUARTService = "0000180d-0000-1000-8000-00805f9b34fb", "6e400001-b5a3-f393-e0a9-e50e24dcca9e"
	switch {
	case strings.HasPrefix(s.Name, "Polar H10"):
		return "polar-h10"
	case slices.Contains(s.Services, heartRateService):
		return "heart-rate"
	case slices.Contains(s.Services, nordicUARTService):
		return "nordic-uart"
	}
	return ""
}
