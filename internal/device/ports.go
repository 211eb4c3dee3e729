package device

import (
	"io/fs"
	"os"
	"path"
	"runtime"
	"slices"

	"go.bug.st/serial"
)

// Port is a serial port.
type Port struct {
	Path string
	// Stable is a name that stays the same wherever the device is plugged in, if there is one.
	Stable string
}

// Ports lists serial ports without opening them, which would reset an Arduino.
func Ports() ([]Port, error) {
	if runtime.GOOS != "windows" {
		return portsIn(os.DirFS("/")), nil
	}
	names, err := serial.GetPortsList()
	var ports []Port
	for _, name := range names {
		ports = append(ports, Port{Path: name})
	}
	return ports, err
}

func portsIn(root fs.FS) (ports []Port) {
	glob := func(pattern string) []string {
		matches, _ := fs.Glob(root, pattern) // it fails only on a malformed pattern
		return matches
	}
	// Linux lists a ttyS for each UART that it might have, so those are left out.
	for _, prefix := range []string{"ttyUSB", "ttyACM", "ttyAMA", "rfcomm", "cu.", "cuaU"} {
		for _, name := range glob("dev/" + prefix + "*") {
			ports = append(ports, Port{Path: "/" + name})
		}
	}
	for _, link := range glob("dev/serial/by-id/*") {
		target, err := fs.ReadLink(root, link)
		if i := slices.IndexFunc(ports, func(p Port) bool { return path.Base(p.Path) == path.Base(target) }); err == nil && i >= 0 {
			ports[i].Stable = "/" + link
		}
	}
	return ports
}
