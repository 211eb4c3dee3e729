package serial

import (
	"os/user"
	"strconv"
	"syscall"
)

// permissionFix names the port's own group, as distributions differ.
func permissionFix(path string) string {
	name := "dialout"
	var status syscall.Stat_t
	if syscall.Stat(path, &status) == nil && status.Gid != 0 {
		if group, err := user.LookupGroupId(strconv.Itoa(int(status.Gid))); err == nil {
			name = group.Name
		}
	}
	return "run `sudo usermod -aG " + name + " $USER` and log in again"
}
