package pipeline

import (
	"reflect"
	"time"

	"github.com/ecgflow/ecgflow/internal/alerts"
	"github.com/ecgflow/ecgflow/internal/config"
)

// Config is a pipeline as written, with what the caller lays over it.
type Config struct {
	// Name is shown in errors, and is usually the file's path.
	Name string
	YAML []byte
	// Set holds overrides such as "operators.clean.low=1Hz". The section may be
	// left out before a node's name.
	Set []string
	// LookupEnv gives the values of ${NAME}. It is os.LookupEnv if nil.
	LookupEnv func(name string) (string, bool)
	// Extend finds the config that the one called from names under "extends".
	Extend func(name, from string) (Config, error)
	// CheckOnly allows variables to be unset. The graph cannot be run.
	CheckOnly bool

	// Source, if set, stands in for all the config's sources.
	Source *Override
	// Sinks, if not nil, stand in for the config's sinks, by name. The alerts
	// section, which is about those, is then ignored.
	Sinks map[string]Override
}

func (c *Config) input() *config.Input {
	in := &config.Input{Name: c.Name, YAML: c.YAML, Set: c.Set, LookupEnv: c.LookupEnv, CheckOnly: c.CheckOnly, Source: c.Source, Sinks: c.Sinks}
	if c.Extend != nil {
		in.Extend = func(name, from string) (string, []byte, error) {
			parent, err := c.Extend(name, from)
			return parent.Name, parent.YAML, err
		}
	}
	return in
}

// Override is a node that the caller gives in place of those in a config. Its
// fields are Type, a string, and Settings, a map[string]any of strings and lists
// of strings, which are taken literally.
type Override = config.Override

// Problem is one error in a config. Its fields are File, Line, Column and
// Message. Line and Column count from 1, and are 0 for a flag or a whole file.
type Problem = config.Problem

// Problems is the error that [Load] returns: a slice of every [Problem] in a config.
type Problems = config.Problems

// Seconds is a float64 setting written like 200ms, 30s, 1h30m or 7d. Its method
// Duration converts it to a time.Duration.
type Seconds = config.Seconds

// Hertz is a float64 setting written like 40Hz or 1kHz.
type Hertz = config.Hertz

// Millivolts is a float64 setting written like 0.5mV or 50uV.
type Millivolts = config.Millivolts

// Setting describes one key of a config: its Key, Help, Type, Default, Min, Max,
// Required and OneOf, the Element of a list or map, and the Fields of an object.
//
// Advanced: for tools that generate references and editor schemas.
type Setting = config.Setting

// Settings describes the component's keys.
//
// Advanced: see [Setting].
func (c *Component) Settings() []Setting { return config.Describe(c.settings, Setting{}).Fields }

// Sections describes the parts of a config that hold settings of the engine itself.
//
// Advanced: see [Setting].
func Sections() []Setting {
	return []Setting{
		config.Describe(reflect.TypeFor[alerts.Settings](), Setting{Key: "alerts", Help: "How alerts are stored and repeated."}),
		config.Describe(reflect.TypeFor[runtimeSettings](), Setting{Key: "runtime", Help: "How the engine runs."}),
	}
}

// runtimeSettings is the runtime section of a config.
type runtimeSettings struct {
	Workers   int     `yaml:"workers" min:"0" max:"1024" help:"Goroutines that process patients. 0 means one per core."`
	Silence   Seconds `yaml:"silence" default:"5s" min:"500ms" help:"How long a live source may send nothing before no_data is raised."`
	Unwatched Seconds `yaml:"unwatched" default:"15s" min:"5s" help:"How long a live patient may have no heart rate, and no alarm that says why, before unwatched is raised. It is at least twice silence."`
	Drain     Seconds `yaml:"drain" default:"10s" min:"0" help:"How long a stop waits for sinks to take what is left."`
}

func (s *runtimeSettings) rateLimit() time.Duration { return max(s.Unwatched, 2*s.Silence).Duration() }
