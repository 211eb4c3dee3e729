package main

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/spf13/cobra"

	"github.com/ecgflow/ecgflow/internal/logqueue"
	"github.com/ecgflow/ecgflow/pipeline"
)

func newRunCommand() *cobra.Command {
	var flags configFlags
	var metricsAddress string
	command := &cobra.Command{
		Use:   "run CONFIG",
		Short: "Run a pipeline",
		Long: "Run a pipeline until its sources end. SIGINT and SIGTERM drain it and stop.\n" +
			"SIGHUP reloads the config, and raises an alarm if it is wrong.\n\n" + configHelp(),
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: completeConfigs,
		RunE: func(c *cobra.Command, args []string) error {
			hangups := make(chan os.Signal, 1)
			signal.Notify(hangups, syscall.SIGHUP)
			defer signal.Stop(hangups)
			// A reader of standard output that goes away must not end the monitoring.
			signal.Ignore(syscall.SIGPIPE)

			load := func() (*pipeline.Graph, error) { return flags.load(args[0], false) }
			graph, err := load()
			if err != nil {
				return err
			}
			logger, flush := logqueue.Wrap(slog.New(slog.NewTextHandler(c.ErrOrStderr(), nil)))
			defer flush()
			registry := prometheus.NewRegistry()
			engine := pipeline.New(graph, pipeline.Options{Logger: logger, Metrics: registry, Stdout: c.OutOrStdout()})
			if metricsAddress != "" {
				server, err := serveMetrics(metricsAddress, registry, engine, logger)
				if err != nil {
					return err
				}
				defer server.Close()
			}
			ctx, cancel := context.WithCancel(c.Context())
			defer cancel()
			go reloadOn(ctx, hangups, load, engine, logger)
			go feedWatchdog(ctx, os.Getenv, engine.Ping, logger)
			return engine.Run(ctx)
		},
	}
	flags.register(command)
	command.Flags().StringVar(&metricsAddress, "metrics", "", "serve /metrics and /healthz at this `ADDRESS`, such as 127.0.0.1:9464")
	return command
}

func serveMetrics(address string, registry *prometheus.Registry, engine *pipeline.Engine, logger *slog.Logger) (*http.Server, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("--metrics: %w", err)
	}
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	routes.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		if err := engine.Health(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
	server := &http.Server{Handler: routes, ReadHeaderTimeout: 10 * time.Second}
	go server.Serve(listener) //nolint:errcheck // it returns only once closed
	logger.Info("serving metrics", "address", listener.Addr().String())
	return server, nil
}

func reloadOn(ctx context.Context, hangups <-chan os.Signal, load func() (*pipeline.Graph, error), engine *pipeline.Engine, logger *slog.Logger) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-hangups:
		}
		if engine.ReloadFrom(load) == nil { // it reports a failure itself
			logger.Info("reloaded")
		}
	}
}
