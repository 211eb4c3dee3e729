package devicetest

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/ecgflow/ecgflow/internal/testutil/testenv"
)

const busConfig = `<busconfig>
  <listen>unix:path=%s</listen>
  <policy context="default">
    <allow own="*"/> <allow send_destination="*"/> <allow receive_sender="*"/> %s
  </policy>
</busconfig>`

// StartBus runs a private D-Bus with some more policy rules, makes it the system
// bus for the rest of the test, and returns its address.
func StartBus(t testing.TB, rules string) string {
	t.Helper()
	program := testenv.Program(t, "dbus-daemon")
	// The test's own folder can make a socket's path too long.
	folder, err := os.MkdirTemp("", "bus")
	must(t, err)
	t.Cleanup(func() { os.RemoveAll(folder) })
	config := filepath.Join(folder, "bus.conf")
	must(t, os.WriteFile(config, fmt.Appendf(nil, busConfig, filepath.Join(folder, "socket"), rules), 0o600))

	daemon := exec.Command(program, "--config-file", config, "--nofork", "--nosyslog", "--print-address")
	daemon.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} // a test that times out runs no cleanup
	output, err := daemon.StdoutPipe()
	must(t, err)
	must(t, daemon.Start())
	t.Cleanup(func() {
		_ = daemon.Process.Kill()
		_ = daemon.Wait() // it reports the kill
	})
	address, err := bufio.NewReader(output).ReadString('\n')
	must(t, err)
	address = strings.TrimSpace(address)
	t.Setenv("DBUS_SYSTEM_BUS_ADDRESS", address)
	return address
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
