package kafka_test

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"

	"github.com/ecgflow/ecgflow/internal/kafka"
	"github.com/ecgflow/ecgflow/internal/kafka/kafkatest"
)

func TestKafkaKeepsMessagesAndTombstones(t *testing.T) {
	broker := kafkatest.Start(t)
	large := strings.Repeat("x", 300_000) // more than one fetch asks for
	broker.Produce(kafka.Message{Key: []byte("a"), Value: []byte(large)}, kafka.Message{Key: []byte("a")})
	got := broker.Messages(broker.Topic)
	if len(got) != 2 || string(got[0].Value) != large || got[1].Value != nil || got[1].Offset != 1 {
		t.Errorf("got %.100q", fmt.Sprint(got))
	}
}

// writeCertificate stores the certificate that Go's test servers use for loopback.
func writeCertificate(t *testing.T) (certificate tls.Certificate, certFile, keyFile string) {
	server := httptest.NewTLSServer(nil)
	defer server.Close()
	certificate = server.TLS.Certificates[0]
	key, err := x509.MarshalPKCS8PrivateKey(certificate.PrivateKey)
	if err != nil {
		t.Fatal(err)
	}
	write := func(kind string, content []byte) string {
		path := filepath.Join(t.TempDir(), "file.pem")
		if err := os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: content}), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	return certificate, write("CERTIFICATE", certificate.Certificate[0]), write("PRIVATE KEY", key)
}

func TestTLSAndSASL(t *testing.T) {
	certificate, certFile, keyFile := writeCertificate(t)
	for _, mechanism := range []string{"plain", "scram-sha-256", "scram-sha-512"} {
		cluster, err := kfake.NewCluster(kfake.NumBrokers(1), kfake.SeedTopics(1, "ecg"),
			kfake.EnableSASL(), kfake.Superuser(strings.ToUpper(mechanism), "ward", "s3cret"),
			kfake.TLS(&tls.Config{Certificates: []tls.Certificate{certificate}, ClientAuth: tls.RequireAnyClientCert}))
		if err != nil {
			t.Fatal(err)
		}
		defer cluster.Close()
		for name, spoil := range map[string]func(*kafka.Connection){
			"":                      func(*kafka.Connection) {},
			"a wrong password":      func(c *kafka.Connection) { c.Password += "!" },
			"a forbidden password":  func(c *kafka.Connection) { c.Password += "\a" },
			"an untrusted broker":   func(c *kafka.Connection) { c.CAFile = "" },
			"no client certificate": func(c *kafka.Connection) { c.CertFile, c.KeyFile = "", "" },
		} {
			connection := kafka.Connection{Brokers: cluster.ListenAddrs(), CAFile: certFile, CertFile: certFile, KeyFile: keyFile,
				SASL: mechanism, Username: "ward", Password: "s3cret"}
			spoil(&connection)
			client, err := kafka.NewClient(connection, "ecg")
			if err == nil {
				defer client.Close()
				_, err = client.Produce(t.Context(), kafka.Partition{Topic: "ecg"}, kafka.Message{Value: []byte("x")})
			}
			if (err == nil) != (name == "") || strings.Contains(fmt.Sprint(err), "s3cret") {
				t.Errorf("%s with %q: got %v", mechanism, name, err)
			}
			if name == "" && err == nil {
				checkJoins(t, client)
			}
		}
	}
}

// checkJoins covers the group's connections, which are dialled apart from the rest.
func checkJoins(t *testing.T, client *kafka.Client) {
	group, err := client.Join("ward", "ecg", time.Minute, new(kafka.Sticky))
	if err != nil {
		t.Fatal(err)
	}
	defer group.Close()
	if _, err := group.Next(t.Context()); err != nil {
		t.Error(err)
	}
}

func TestConnectionCheck(t *testing.T) {
	for want, spoil := range map[string]func(*kafka.Connection){
		"<nil>":                func(c *kafka.Connection) { c.Brokers = []string{"a:9092, b", "[::1]:9093"} },
		"at least one":         func(c *kafka.Connection) { c.Brokers = []string{" , "} },
		"no scheme":            func(c *kafka.Connection) { c.Brokers = []string{"kafka://a:9092"} },
		"cannot name a topic":  func(c *kafka.Connection) { c.Topic = "ward 4" },
		"given together":       func(c *kafka.Connection) { c.CertFile = "cert.pem" },
		"needs a username":     func(c *kafka.Connection) { c.SASL = "plain" },
		"password needs sasl:": func(c *kafka.Connection) { c.Password = "s3cret" },
	} {
		connection := kafka.Connection{Brokers: []string{"a"}, Topic: "ecg"}
		if spoil(&connection); !strings.Contains(fmt.Sprint(connection.Check()), want) {
			t.Errorf("got %v, want %q", connection.Check(), want)
		}
	}
}
