// Package dashboard has the sink that serves the live view of a ward.
//
//	engine ─ Write ─▶ ward (the last seconds of each patient) ◀─ asks ─ browser
//
// Browsers poll, and an answer is copied out of the ward before it is sent. So
// nothing is queued for a browser, and the engine never waits for one.
package dashboard

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

// Components returns the sink dashboard.
func Components() pipeline.Registry {
	return pipeline.Registry{pipeline.DefineSink(pipeline.Spec{
		Type: "dashboard", Accepts: ecg.Signal | ecg.Events,
		Help: "Serves a live view of all patients and their alarms to a browser. It needs no `inputs`.",
	}, open)}
}

const (
	requestTimeout = 30 * time.Second
	idleTimeout    = 2 * time.Minute
	closeTimeout   = time.Second
)

type dashboard struct {
	*ward
	server *http.Server
	served chan struct{}
}

func open(s *settings, host *pipeline.Host) (pipeline.Sink, error) {
	listener, url, err := listen(s)
	if err != nil {
		return nil, err
	}
	logger := host.Logger()
	d := &dashboard{ward: newWard(s.Leads), served: make(chan struct{})}
	d.server = &http.Server{
		Handler:     newHandler(s, d.ward, host.Engine()),
		ReadTimeout: requestTimeout, WriteTimeout: requestTimeout, IdleTimeout: idleTimeout,
		ErrorLog: slog.NewLogLogger(logger.Handler(), slog.LevelDebug),
	}
	go func() {
		defer close(d.served)
		if err := d.server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			host.Trouble(err)
		}
	}()
	logger.Info("open the dashboard in a browser", "url", url)
	if !s.loopback && s.CertFile == "" {
		logger.Warn("the token and the patients' data cross the network unencrypted: set cert_file and key_file")
	}
	return d, nil
}

func listen(s *settings) (listener net.Listener, url string, err error) {
	var certificate tls.Certificate
	if s.CertFile != "" {
		if certificate, err = tls.LoadX509KeyPair(s.CertFile, s.KeyFile); err != nil {
			return nil, "", fmt.Errorf("cert_file and key_file: %w", err)
		}
	}
	if listener, err = net.Listen("tcp", s.Listen); err != nil {
		return nil, "", fmt.Errorf(`%w (choose another address with "listen")`, err)
	}
	scheme := "http"
	if s.CertFile != "" {
		scheme, listener = "https", tls.NewListener(listener, &tls.Config{Certificates: []tls.Certificate{certificate}})
	}
	_, port, _ := net.SplitHostPort(listener.Addr().String()) // a TCP address has one
	return listener, scheme + "://" + net.JoinHostPort(s.name, port) + "/", nil
}

// Close lets an acknowledgement that is under way finish, but does not wait for a slow reader.
func (d *dashboard) Close() error {
	ctx, cancel := context.WithTimeout(context.Background(), closeTimeout)
	defer cancel()
	err := d.server.Shutdown(ctx)
	if errors.Is(err, context.DeadlineExceeded) {
		err = d.server.Close()
	}
	<-d.served
	return err
}
