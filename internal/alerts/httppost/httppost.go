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

const (
	// idleTimeout is short, since a NAT may drop an idle connection without a
	// word, and the next alert would then wait out the whole timeout.
	idleTimeout = 5 * time.Second
	// dateTolerance covers that the Date header has whole seconds, and takes time to come.
	dateTolerance = 2 * time.Second
)

// Client posts to one URL. One goroutine at a time uses it.
type Client struct {
	url       string
	headers   http.Header
	timeout   time.Duration
	transport *http.Transport
	// skew is how far the server's clock is ahead of this machine's.
	skew time.Duration
}

// New returns a client, which connects only when it is used.
func New(e Endpoint) *Client {
	return &Client{url: strings.TrimSpace(e.URL), headers: e.Header(), timeout: e.Timeout.Duration(),
		transport: &http.Transport{Proxy: http.ProxyFromEnvironment, IdleConnTimeout: idleTimeout, ForceAttemptHTTP2: true}}
}

type answerKey struct{}

// WithAnswer returns a context whose requests leave their status in answer.
func WithAnswer(ctx context.Context, answer *string) context.Context {
	return context.WithValue(ctx, answerKey{}, answer)
}

// Post sends a body, with extra headers beside the client's own.
func (c *Client) Post(ctx context.Context, body []byte, extra map[string]string) error {
	return c.send(ctx, http.MethodPost, body, extra)
}

// Get asks for the URL, and discards the answer.
func (c *Client) Get(ctx context.Context) error { return c.send(ctx, http.MethodGet, nil, nil) }

// PostDated sends a body that holds times, which the server will judge by its
// own clock. body is given that clock. If the answer shows it to have been
// wrong, the body is made and sent once more.
func (c *Client) PostDated(ctx context.Context, body func(now time.Time) ([]byte, error)) error {
	for range 2 {
		assumed := c.skew
		content, err := body(time.Now().Add(assumed))
		if err == nil {
			err = c.Post(ctx, content, nil)
		}
		if c.skew == assumed {
			return err
		}
	}
	return errors.New("the server's clock keeps changing")
}

func (c *Client) send(ctx context.Context, method string, body []byte, extra map[string]string) error {
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, method, c.url, bytes.NewReader(body))
	if err != nil {
		return errors.New("the URL is not valid")
	}
	if request.Header = c.headers.Clone(); body == nil {
		request.Header.Del("Content-Type")
	}
	for name, value := range extra {
		request.Header.Set(name, value)
	}
	// Following a redirect would turn the POST into a GET, whose success would pass for delivery.
	client := http.Client{Transport: c.transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	sent := time.Now()
	response, err := client.Do(request)
	if err != nil {
		// HTTP/2 keeps a connection on which a request timed out, though it may be dead.
		c.transport.CloseIdleConnections()
		c.transport = c.transport.Clone()
		return c.describe(err)
	}
	defer response.Body.Close()
	if date, err := http.ParseTime(response.Header.Get("Date")); err == nil {
		if date.Before(sent.Add(c.skew-dateTolerance)) || date.After(time.Now().Add(c.skew+dateTolerance)) {
			c.skew = time.Until(date) + time.Second/2
		}
	}
	if answer, ok := ctx.Value(answerKey{}).(*string); ok {
		*answer = fmt.Sprint(response.StatusCode, " ", http.StatusText(response.StatusCode))
	}
	// The body is read only to keep the connection. It could echo a secret.
	const drainBytes = 64 << 10
	_, _ = io.CopyN(io.Discard, response.Body, drainBytes)
	return statusError(response)
}

// Close drops idle connections.
func (c *Client) Close() error {
	c.transport.CloseIdleConnections()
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
