package httppost

import (
	"context"
	"errors"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ecgflow/ecgflow/internal/alerts/retry"
	"github.com/ecgflow/ecgflow/internal/config"
)

const secret = "s3cret"

func post(t *testing.T, address string, timeout time.Duration) error {
	client := New(Endpoint{URL: strings.Replace(address, "://", "://user:"+secret+"@", 1) + "/" + secret + "?key=" + secret,
		Headers: map[string]string{"X-Token": secret}, Timeout: config.Seconds(timeout.Seconds())})
	defer client.Close()
	err := client.Post(t.Context(), []byte("{}"), nil)
	if err != nil && (strings.Contains(err.Error(), secret) || strings.Contains(err.Error(), "127.0.0.1")) {
		t.Errorf("the error gives away the address: %v", err)
	}
	return err
}

func TestAnswers(t *testing.T) {
	for status, want := range map[int]*retry.Failure{
		200: nil, 204: nil, 302: {}, 400: {Rejected: true}, 401: {}, 404: {}, 429: {}, 503: {},
	} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.Method == http.MethodPost {
				w.Header().Set("Location", "/moved")
				w.Header().Set("Retry-After", "7")
				w.WriteHeader(status)
			}
			_, _ = io.WriteString(w, secret)
		}))
		err := post(t, server.URL, time.Minute)
		server.Close()
		got, _ := errors.AsType[*retry.Failure](err)
		if (err == nil) != (want == nil) || want != nil && (got.Rejected != want.Rejected || got.RetryAfter != 7*time.Second) {
			t.Errorf("status %d gave %#v", status, err)
		}
	}
}

func TestFailuresNameTheirCause(t *testing.T) {
	hang := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		<-r.Context().Done()
	}))
	defer hang.Close()
	untrusted := httptest.NewUnstartedServer(nil)
	untrusted.Config.ErrorLog = log.New(io.Discard, "", 0)
	untrusted.StartTLS()
	defer untrusted.Close()
	closed := httptest.NewServer(nil)
	closed.Close()

	for want, err := range map[string]error{
		"no answer within 20ms": post(t, hang.URL, 20*time.Millisecond),
		"certificate":           post(t, untrusted.URL, time.Minute),
		"refused":               post(t, closed.URL, time.Minute),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestRetryAfter(t *testing.T) {
	now := time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)
	for header, want := range map[string]time.Duration{
		"": 0, "soon": 0, "-3": 0, "120": 2 * time.Minute, "99999999999999999999": (1<<31 - 1) * time.Second,
		"Fri, 02 Jan 2026 03:04:35 GMT": 30 * time.Second, "Thu, 01 Jan 2026 00:00:00 GMT": 0,
	} {
		if got := retryAfter(header, now); got != want {
			t.Errorf("%q gave %v, want %v", header, got, want)
		}
	}
}

func TestCheck(t *testing.T) {
	for _, e := range []Endpoint{
		{URL: "pager/" + secret}, {URL: "ftp://host/" + secret}, {URL: "http://ho st/" + secret}, {URL: "http:///" + secret},
		{URL: "http://host", Headers: map[string]string{"Authorization: " + secret: ""}},
		{URL: "http://host", Headers: map[string]string{"X-Token": secret + "\r\nX: y"}},
	} {
		if err := e.Check(); err == nil || strings.Contains(err.Error(), secret) {
			t.Errorf("got %v, want an error without the secret", err)
		}
	}
	if err := (Endpoint{URL: "https://host/a?b\n", Headers: map[string]string{"X-Token": "read from a file\n"}}).Check(); err != nil {
		t.Error(err)
	}
}

// droppable is a connection whose packets a NAT can start to discard.
type droppable struct {
	net.Conn
	dropped *atomic.Bool
}

func (c droppable) Write(data []byte) (int, error) {
	if c.dropped.Load() {
		return len(data), nil
	}
	return c.Conn.Write(data)
}

func TestADeadHTTP2ConnectionIsNotUsedAgain(t *testing.T) {
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		if r.ProtoMajor != 2 {
			t.Errorf("got %s", r.Proto)
		}
	}))
	server.EnableHTTP2 = true
	server.StartTLS()
	defer server.Close()
	defer server.CloseClientConnections()
	client := New(Endpoint{URL: server.URL, Timeout: 30})
	defer client.Close()
	var latest atomic.Pointer[atomic.Bool]
	client.transport.TLSClientConfig = server.Client().Transport.(*http.Transport).TLSClientConfig.Clone()
	client.transport.DialContext = func(ctx context.Context, network, address string) (net.Conn, error) {
		connection, err := new(net.Dialer).DialContext(ctx, network, address)
		latest.Store(new(atomic.Bool))
		return droppable{connection, latest.Load()}, err
	}
	if err := client.Post(t.Context(), []byte("{}"), nil); err != nil {
		t.Fatal(err)
	}
	latest.Load().Store(true)
	soon, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if client.Post(soon, []byte("{}"), nil) == nil {
		t.Fatal("the dead connection answered")
	}
	if err := client.Post(t.Context(), []byte("{}"), nil); err != nil {
		t.Errorf("the next attempt: %v", err)
	}
}
