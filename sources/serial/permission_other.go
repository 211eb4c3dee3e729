//go:build !linux

package serial

func permissionFix(string) string {
	return "close other programs that use it, and check that your account may use serial devices"
}
