package logqueue

import (
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
)

type pausedTerminal struct {
	resumed chan struct{}
	strings.Builder
}

func (p *pausedTerminal) Write(text []byte) (int, error) {
	<-p.resumed
	return p.Builder.Write(text)
}

func TestAPausedOutputBlocksNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		terminal := &pausedTerminal{resumed: make(chan struct{})}
		logger, flush := Wrap(slog.New(slog.NewTextHandler(terminal, nil)))
		logger.With("sink", "pager").Info("first")
		synctest.Wait()
		for range maxQueued + 7 {
			logger.Info("more")
		}
		flush()
		close(terminal.resumed)
		flush()
		lines := strings.Split(strings.TrimSpace(terminal.String()), "\n")
		if len(lines) != maxQueued+2 || !strings.HasSuffix(lines[0], "first sink=pager") || !strings.HasSuffix(lines[len(lines)-1], "lines=7") {
			t.Errorf("got %d lines, from %q to %q", len(lines), lines[0], lines[len(lines)-1])
		}
	})
}
