package devicetest

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// patience only ends a test that has failed already.
const patience = 2 * time.Minute

// Port is a pseudo-terminal under a name that outlasts unplugging, as udev gives
// one. The test plays the device.
type Port struct {
	Path string

	t            testing.TB
	device, host *os.File
}

// NewPort returns a port with nothing plugged in.
func NewPort(t testing.TB) *Port {
	p := &Port{Path: filepath.Join(t.TempDir(), "tty"), t: t}
	t.Cleanup(p.Unplug)
	return p
}

// Plug makes the port appear.
func (p *Port) Plug() {
	p.t.Helper()
	fd, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	must(p.t, err)
	p.device = os.NewFile(uintptr(fd), "pty")
	must(p.t, unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetInt(fd, unix.TIOCGPTN)
	must(p.t, err)
	// Raw from the start, or what is sent before the host opens it would be echoed.
	must(p.t, unix.IoctlSetTermios(fd, unix.TCSETS, &unix.Termios{Cflag: unix.CS8 | unix.CREAD | unix.B9600}))
	// Reading the device's end fails unless the other is held open.
	name := fmt.Sprint("/dev/pts/", number)
	p.host, err = os.OpenFile(name, os.O_RDWR|unix.O_NOCTTY, 0)
	must(p.t, err)
	must(p.t, p.device.SetDeadline(time.Now().Add(patience)))
	must(p.t, os.Symlink(name, p.Path))
}

// Unplug makes it vanish, with whatever was not read yet.
func (p *Port) Unplug() {
	if p.device != nil {
		os.Remove(p.Path)
		p.device.Close()
		p.host.Close()
		p.device = nil
	}
}

// Send writes to the host.
func (p *Port) Send(data []byte) {
	p.t.Helper()
	_, err := p.device.Write(data)
	must(p.t, err)
}

// Expect waits for exactly these bytes from the host.
func (p *Port) Expect(want []byte) {
	p.t.Helper()
	got := make([]byte, len(want))
	if _, err := io.ReadFull(p.device, got); err != nil || !bytes.Equal(got, want) {
		p.t.Fatalf("the device got % X (%v), want % X", got, err, want)
	}
}
