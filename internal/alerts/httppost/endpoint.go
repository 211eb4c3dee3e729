package httppost

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/ecgflow/ecgflow/internal/config"
)

// Endpoint holds the settings that sinks over HTTP share.
type Endpoint struct {
	URL     string            `yaml:"url" required:"true" help:"The receiver. A user and password in it are sent as basic authentication."`
	Headers map[string]string `yaml:"headers" help:"Headers to add, such as Authorization."`
	Timeout config.Seconds    `yaml:"timeout" default:"10s" min:"10ms" max:"5m" help:"How long one attempt may take."`
}

// Check refuses what could never be sent.
func (e Endpoint) Check() error {
	parsed, err := url.Parse(strings.TrimSpace(e.URL))
	if err != nil || parsed.Hostname() == "" || parsed.Scheme != "http" && parsed.Scheme != "https" {
		return config.Invalid("url", "must be like https://host/path or http://host:port/path")
	}
	for name, values := range e.Header() {
		if name == "" || strings.ContainsFunc(name, func(r rune) bool {
			return r <= ' ' || r > '~' || strings.ContainsRune(`"(),/:;<=>?@[\]{}`, r)
		}) {
			return config.Invalid("headers", "a name may hold only letters, digits and marks such as -")
		}
		if strings.ContainsFunc(values[0], func(r rune) bool { return r < ' ' && r != '\t' || r == 0x7F }) {
			return config.Invalid("headers", "%s holds a line break or another control character", name)
		}
	}
	return nil
}

// Header returns the headers of every request. The body is JSON unless they say otherwise.
func (e Endpoint) Header() http.Header {
	header := http.Header{"Content-Type": {"application/json"}, "User-Agent": {"ecgflow"}}
	for name, value := range e.Headers {
		header.Set(name, strings.TrimSpace(value))
	}
	return header
}

// ForAlertmanager returns the endpoint to post alerts to, given that of an Alertmanager.
func (e Endpoint) ForAlertmanager() Endpoint {
	const apiPath = "/api/v2/alerts"
	address, _ := url.Parse(strings.TrimSpace(e.URL)) // Check has passed it
	address.Path = strings.TrimSuffix(strings.TrimRight(address.Path, "/"), apiPath) + apiPath
	e.URL = address.String()
	return e
}
