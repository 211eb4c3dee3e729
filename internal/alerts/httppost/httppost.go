// Package httppost sends alerts over HTTP, and says of a failure whether and
// when to try again. A URL or a header may be a secret, so no error holds one.
package httppost

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/ecgflow/ecgflow/internal/alerts/retry"
)

// Client posts to one URL.
type Client struct {
	url     string
	headers http.Header
	timeout time.Duration
	client  http.Client
}

// New returns a client, which connects only when it is used.
func New(e Endpoint) *Client {
	c := &Client{url: strings.TrimSpace(e.URL), headers: e.Header(), timeout: e.Timeout.Duration()}
	c.client.Transport = &http.Transport{Proxy: http.ProxyFromEnvironment, IdleConnTimeout: time.Minute}
	// Following would turn the POST into a GET, whose success would pass for delivery.
	c.client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return c
}

// Post sends a body, with extra headers beside the client's own.
func (c *Client) Post(ctx context.Context, body []byte, extra map[string]string) error {
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.url, bytes.NewReader(body))
	if err != nil {
		return errors.New("the URL is not valid")
	}
	request.Header = c.headers.Clone()
	for name, value := range extra {
		request.Header.Set(name, value)
	}
	response, err := c.client.Do(request)
	if err != nil {
		return c.describe(err)
	}
	defer response.Body.Close()
	// The body is read only to keep the connection. It could echo a secret.
	const drainBytes = 64 << 10
	_, _ = io.CopyN(io.Discard, response.Body, drainBytes)
	return statusError(response)
}

// Close drops idle connections.
func (c *Client) Close() error {
	c.client.CloseIdleConnections()
	return nil
}

// describe names the cause of a failed request without its address.
func (c *Client) describe(err error) error {
	if errors.Is(err, context.DeadlineExceeded) {
		return fmt.Errorf("no answer within %v", c.timeout)
	}
	if lookup, ok := errors.AsType[*net.DNSError](err); ok {
		return fmt.Errorf("cannot look up the host: %s", lookup.Err)
	}
	if _, ok := errors.AsType[x509.HostnameError](err); ok {
		return errors.New("the server's certificate is for another host")
	}
	if certificate, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return certificate
	}
	if operation, ok := errors.AsType[*net.OpError](err); ok {
		return operation.Err
	}
	if errors.Is(err, io.EOF) {
		return errors.New("the server closed the connection without an answer")
	}
	if errors.Is(err, http.ErrSchemeMismatch) {
		return http.ErrSchemeMismatch
	}
	return errors.New("the server's answer was not valid HTTP") // the error itself would quote it
}

func statusError(response *http.Response) error {
	status := response.StatusCode
	if status/100 == 2 {
		return nil
	}
	failure := &retry.Failure{
		Err:        fmt.Errorf("the server answered %d %s", status, http.StatusText(status)),
		RetryAfter: retryAfter(response.Header.Get("Retry-After"), time.Now()),
	}
	// Only these blame the alert itself. A wrong token or path can be put right
	// at the other end, and the alert must still be there when it is.
	switch status {
	case http.StatusBadRequest, http.StatusRequestEntityTooLarge, http.StatusUnprocessableEntity:
		failure.Rejected = true
	}
	return failure
}

// retryAfter reads either form of the header in RFC 9110: seconds, or a date.
func retryAfter(header string, now time.Time) time.Duration {
	if seconds, err := strconv.ParseUint(header, 10, 31); err == nil || errors.Is(err, strconv.ErrRange) {
		return time.Duration(seconds) * time.Second
	}
	if at, err := http.ParseTime(header); err == nil {
		return max(0, at.Sub(now))
	}
	return 0
}
