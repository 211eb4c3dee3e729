package dashboard

import (
	"errors"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"github.com/ecgflow/ecgflow/pipeline"
)

const shortestToken = 16 // characters; too many to guess, so attempts need no limit

type settings struct {
	Listen   string   `yaml:"listen" default:"127.0.0.1:8324" help:"The address and port. Any address but loopback needs a token. Port 0 takes a free one."`
	Token    string   `yaml:"token" help:"A secret of at least 16 characters that browsers and API clients must give."`
	Hosts    []string `yaml:"hosts" help:"Host names under which the page is reached, besides localhost and the one in listen. They need a token."`
	CertFile string   `yaml:"cert_file" help:"PEM file of the server's certificate, to serve HTTPS."`
	KeyFile  string   `yaml:"key_file" help:"PEM file of that certificate's key."`
	Leads    int      `yaml:"leads" default:"3" min:"1" max:"16" help:"How many leads of each patient are kept: lead II, and then the first ones."`

	name     string // of the host, for the address that is printed
	loopback bool
}

func (s *settings) Check() error {
	host, port, err := net.SplitHostPort(s.Listen)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		return pipeline.Invalid("listen", "%q is not an address and port such as 127.0.0.1:8324", s.Listen)
	}
	s.name, s.loopback = host, isLoopback(host)
	if host == "" || net.ParseIP(host).IsUnspecified() {
		s.name = "localhost"
	}
	var problems []error
	switch {
	case s.Token == "" && !s.loopback:
		problems = append(problems, pipeline.Invalid("listen", `other machines can reach %s, so "token" must be set`, s.Listen))
	case s.Token == "" && len(s.Hosts) > 0:
		problems = append(problems, pipeline.Invalid("hosts", `other machines can use these names, so "token" must be set`))
	case s.Token != "" && (len(s.Token) < shortestToken || strings.ContainsFunc(s.Token, unfitForHeader)):
		problems = append(problems, pipeline.Invalid("token", "must be at least %d ASCII characters, with no space", shortestToken))
	}
	for _, name := range s.Hosts {
		if name == "" || strings.ContainsAny(name, ":/*") {
			problems = append(problems, pipeline.Invalid("hosts", "%q is not a plain host name such as ward.example.org", name))
		}
	}
	if (s.CertFile == "") != (s.KeyFile == "") {
		problems = append(problems, errors.New(`"cert_file" and "key_file" go together`))
	}
	return errors.Join(problems...)
}

func unfitForHeader(r rune) bool { return r <= ' ' || r > '~' }

func isLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && address.IsLoopback()
}
