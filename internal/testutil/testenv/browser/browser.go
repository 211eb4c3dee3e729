// Package browser drives headless Chromium in tests.
package browser

import (
	"context"
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/ecgflow/ecgflow/internal/testutil/testenv"
)

const (
	// patience is long enough for a loaded machine. Only a failing test waits it out.
	patience  = 2 * time.Minute
	pollEvery = 100 * time.Millisecond
)

// Page is one tab. Its methods fail the test on an error.
type Page struct {
	// Context serves chromedp's own functions.
	Context context.Context

	t      testing.TB
	mutex  sync.Mutex
	errors []chromedp.ConsoleMessage
}

// Start opens a blank page in a browser that ends with the test. The browser
// resolves no name, so it reaches only files and 127.0.0.1.
func Start(t testing.TB) *Page {
	t.Helper()
	options := append(slices.Clone(chromedp.DefaultExecAllocatorOptions[:]),
		chromedp.ExecPath(testenv.Program(t, "chromium", "chromium-browser", "google-chrome")),
		chromedp.DisableGPU,
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox) // Chromium refuses to start as root otherwise
	}
	allocator, stop := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stop)
	ctx, closeTab := chromedp.NewContext(allocator)
	t.Cleanup(closeTab)
	if err := chromedp.Do(ctx); err != nil {
		t.Fatalf("starting Chromium: %v", err)
	}
	p := &Page{Context: ctx, t: t}
	messages := chromedp.Console(ctx)
	go func() {
		for message, err := range messages {
			if err == nil && (message.Type == chromedp.ConsoleError || message.IsException()) {
				p.mutex.Lock()
				p.errors = append(p.errors, message)
				p.mutex.Unlock()
			}
		}
	}()
	return p
}

// Errors returns the console's errors and uncaught exceptions so far.
func (p *Page) Errors() []chromedp.ConsoleMessage {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return slices.Clone(p.errors)
}

// Do runs steps such as chromedp.Navigate and chromedp.Click.
func (p *Page) Do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	Run(p, chromedp.Steps(steps...))
}

// Run returns the result of an action such as chromedp.Evaluate.
func Run[T any](p *Page, action chromedp.Action[T]) T {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.Context, patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	if err != nil {
		p.t.Fatalf("in the browser: %v\nconsole: %v", err, p.Errors())
	}
	return result
}

// Await returns once a JavaScript expression is truthy.
func (p *Page) Await(condition string) {
	p.t.Helper()
	deadline := time.Now().Add(patience)
	for !Run(p, chromedp.Evaluate[bool]("Boolean("+condition+")")) {
		if time.Now().After(deadline) {
			p.t.Fatalf("never true: %s\nconsole: %v\npage: %.2000s", condition, p.Errors(),
				Run(p, chromedp.Evaluate[string]("document.body.innerText")))
		}
		time.Sleep(pollEvery)
	}
}
