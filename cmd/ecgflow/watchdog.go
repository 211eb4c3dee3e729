package main

import (
	"context"
	"log/slog"
	"net"
	"os"
	"strconv"
	"time"
)

// feedWatchdog tells systemd that the engine answers, if the unit sets
// WatchdogSec. The protocol is that of sd_notify(3) and sd_watchdog_enabled(3).
// A silent sensor or a dead pager does not stop it, since a restart mends neither.
func feedWatchdog(ctx context.Context, getenv func(string) string, ping func(context.Context) error, logger *slog.Logger) {
	socket, pid := getenv("NOTIFY_SOCKET"), getenv("WATCHDOG_PID")
	microseconds, err := strconv.ParseInt(getenv("WATCHDOG_USEC"), 10, 64)
	if socket == "" || err != nil || microseconds <= 0 || pid != "" && pid != strconv.Itoa(os.Getpid()) {
		return
	}
	for tick := time.Tick(time.Duration(microseconds) * time.Microsecond / 3); ping(ctx) == nil; {
		if err := notify(socket, "WATCHDOG=1"); err != nil {
			logger.Warn("cannot reach systemd's watchdog", "error", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-tick:
		}
	}
}

func notify(socket, state string) error {
	connection, err := net.Dial("unixgram", socket)
	if err != nil {
		return err
	}
	defer connection.Close()
	_, err = connection.Write([]byte(state))
	return err
}
