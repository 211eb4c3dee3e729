package physionet

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"strings"
	"time"
)

const stallTimeout = time.Minute

var (
	errNotFound = errors.New("the mirror does not have it")
	errRange    = errors.New("the mirror cannot resume")
	errBroken   = errors.New("the download broke off; run the command again to resume it")
	errStalled  = fmt.Errorf("the mirror sent nothing for %v", stallTimeout)
)

// fetchFile gives a file its name only once its checksum is right. Until then
// it is NAME.part, from which a later attempt resumes.
func (db *database) fetchFile(ctx context.Context, file string) error {
	const maxAttempts = 3
	if !isSafe(file) {
		return errors.New("the mirror lists a name that leads out of the folder")
	}
	local, part := filepath.Join(db.root.Name(), file), file+".part"
	if db.matches(file, file) {
		db.Done(local, true)
		return nil
	}
	err := db.root.MkdirAll(path.Dir(file), 0o777)
	if err != nil {
		return err
	}
	for attempt := 0; !db.matches(part, file); attempt++ {
		if attempt == maxAttempts {
			return err
		}
		var resumed bool
		switch resumed, err = db.download(ctx, file, part); {
		case errors.Is(err, errBroken) && ctx.Err() == nil:
		case errors.Is(err, errRange), err == nil && !db.matches(part, file):
			err = errors.Join(errors.New("its checksum is not the one in SHA256SUMS.txt, so it was not kept"), db.root.Remove(part))
			if !resumed {
				return err
			}
		case err != nil:
			return err
		}
	}
	if err := db.root.Rename(part, file); err != nil {
		return err
	}
	db.Done(local, false)
	return nil
}

// matches reports whether a local file has the checksum of a listed one.
func (db *database) matches(local, listed string) bool {
	f, err := db.root.Open(local)
	if err != nil {
		return false
	}
	defer f.Close()
	sum := sha256.New()
	_, err = io.Copy(sum, f)
	return err == nil && hex.EncodeToString(sum.Sum(nil)) == db.sums[listed]
}

func (db *database) download(ctx context.Context, file, part string) (resumed bool, err error) {
	var have int64
	if stat, err := db.root.Stat(part); err == nil {
		have = stat.Size()
	}
	return have > 0, db.get(ctx, file, have, func(body io.Reader, partial bool) error {
		mode := os.O_TRUNC
		if partial {
			mode = os.O_APPEND
		}
		out, err := db.root.OpenFile(part, os.O_WRONLY|os.O_CREATE|mode, 0o666)
		if err != nil {
			return err
		}
		_, err = io.Copy(out, body)
		return errors.Join(err, out.Close())
	})
}

// get requests a file from an offset on. Its errors leave out the address, which may hold a password.
func (db *database) get(ctx context.Context, file string, offset int64, use func(body io.Reader, partial bool) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	watchdog := time.AfterFunc(stallTimeout, func() { cancel(errStalled) })
	defer watchdog.Stop()
	address := db.url.JoinPath(strings.ReplaceAll(url.PathEscape(file), "%2F", "/"))
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address.String(), nil)
	if err != nil {
		return errors.New("the mirror's address is not valid")
	}
	// Left to itself, the client would unpack a .gz file that is served as an encoding.
	request.Header.Set("Accept-Encoding", "identity")
	if offset > 0 {
		request.Header.Set("Range", fmt.Sprintf("bytes=%d-", offset))
	}
	response, err := db.Client.Do(request)
	if err != nil {
		return fmt.Errorf("cannot reach %s: %w", address.Host, errors.Unwrap(err))
	}
	defer response.Body.Close()
	switch status := response.StatusCode; {
	case status == http.StatusOK, status == http.StatusPartialContent:
		return use(watched{response.Body, watchdog}, status == http.StatusPartialContent)
	case status == http.StatusNotFound:
		return errNotFound
	case status == http.StatusRequestedRangeNotSatisfiable && offset > 0:
		return errRange
	default:
		return fmt.Errorf("the mirror answered %d %s", status, http.StatusText(status))
	}
}

// watched holds off a watchdog while bytes arrive.
type watched struct {
	body     io.Reader
	watchdog *time.Timer
}

func (w watched) Read(b []byte) (int, error) {
	w.watchdog.Reset(stallTimeout)
	n, err := w.body.Read(b)
	if err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("%w (%w)", errBroken, err)
	}
	return n, err
}
