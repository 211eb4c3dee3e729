package pipeline

import (
	"bytes"
	"errors"
	"strings"
	"unicode/utf8"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const (
	maxConfigBytes = 8 << 20
	// maxValues bounds what aliases may multiply a config to.
	maxValues = 1 << 20
	// maxBrackets bounds nesting, on which the parser's time grows steeply.
	maxBrackets = 200
)

// yamlReader turns the parser's syntax tree into values.
type yamlReader struct {
	file     string
	problems *Problems
	anchors  map[string]anchor
	count    int
}

type anchor struct {
	value *value
	size  int
}

// parseYAML returns nil if the text cannot be parsed.
func parseYAML(file string, text []byte, problems *Problems) (root *value) {
	whole := position{file: file}
	if len(text) > maxConfigBytes {
		problems.add(whole, "the config is larger than %d MB", maxConfigBytes>>20)
		return nil
	}
	text = normalizeText(text)
	if nestedTooDeep(text) {
		problems.add(whole, "brackets are nested more than %d deep", maxBrackets)
		return nil
	}
	r := yamlReader{file: file, problems: problems, anchors: map[string]anchor{}}
	var parsed *ast.File
	err := recovered(func() (err error) {
		parsed, err = parser.ParseBytes(text, 0, parser.AllowDuplicateMapKey())
		return err
	})
	if err != nil {
		r.syntaxError(err, text)
		return nil
	}
	root = &value{at: position{file, 1, 1}}
	for _, document := range parsed.Docs {
		if _, directive := document.Body.(*ast.DirectiveNode); directive || document.Body == nil {
			continue
		}
		if root.shape != null {
			problems.add(r.at(document.Body.GetToken()), "a config is one YAML document, and a second begins here")
			break
		}
		root = r.convert(document.Body)
	}
	if r.count > maxValues {
		problems.add(whole, "aliases expand the config to more than %d values", maxValues)
		return nil
	}
	return root
}

// normalizeText accepts what editors on Windows save.
func normalizeText(text []byte) []byte {
	if decoded, _, err := transform.Bytes(unicode.BOMOverride(encoding.Nop.NewDecoder()), text); err == nil {
		text = decoded
	}
	if !utf8.Valid(text) {
		text, _ = charmap.Windows1252.NewDecoder().Bytes(text) // every byte decodes
	}
	text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
	return bytes.ReplaceAll(text, []byte("\r"), []byte("\n"))
}

func nestedTooDeep(text []byte) bool {
	depth := 0
	for _, c := range text {
		switch c {
		case '[', '{':
			if depth++; depth > maxBrackets {
				return true
			}
		case ']', '}':
			depth = max(0, depth-1)
		}
	}
	return false
}

func (r *yamlReader) syntaxError(err error, text []byte) {
	var syntax yaml.Error
	if !errors.As(err, &syntax) {
		r.problems.add(position{file: r.file}, "this is not valid YAML")
		return
	}
	at, hint := r.at(syntax.GetToken()), ""
	if lines := strings.Split(string(text), "\n"); at.line >= 1 && at.line <= len(lines) {
		switch line := lines[at.line-1]; {
		case strings.HasPrefix(strings.TrimLeft(line, " "), "\t"):
			hint = "; indent with spaces, not tabs"
		case strings.Contains(line, "\u00A0"):
			hint = "; the line has a no-break space, as text copied from a web page may"
		case strings.Contains(line, " ${"):
			hint = `; inside braces or brackets, put "${NAME}" in quotes`
		}
	}
	r.problems.add(at, "this is not valid YAML: %s%s", syntax.GetMessage(), hint)
}

func (r *yamlReader) at(t *token.Token) position {
	if t == nil || t.Position == nil {
		return position{file: r.file}
	}
	return position{r.file, t.Position.Line, t.Position.Column}
}

func (r *yamlReader) convert(node ast.Node) *value {
	if node == nil {
		return &value{at: position{file: r.file}}
	}
	r.count++
	v := &value{at: r.at(node.GetToken())}
	switch n := node.(type) {
	case *ast.NullNode, *ast.CommentGroupNode:
	case *ast.TagNode:
		return r.convert(n.Value)
	case *ast.AnchorNode:
		before := r.count
		v = r.convert(n.Value)
		r.anchors[n.Name.GetToken().Value] = anchor{v, r.count - before}
	case *ast.AliasNode:
		name := n.Value.GetToken().Value
		if a, ok := r.anchors[name]; ok {
			r.count = min(r.count+a.size, 2*maxValues)
			return a.value
		}
		r.problems.add(v.at, "no anchor &%s stands before this alias", name)
	case *ast.SequenceNode:
		v.shape = list
		for _, item := range n.Values {
			v.items = append(v.items, r.convert(item))
		}
	case *ast.MappingNode:
		r.fillMapping(v, n.Values...)
	case *ast.MappingValueNode:
		r.fillMapping(v, n)
	case *ast.LiteralNode:
		v.shape, v.written = scalar, n.Value.Value
	case *ast.StringNode:
		v.shape, v.written = scalar, n.Value
	default: // numbers keep their spelling, so that patient 007 is not patient 7
		v.shape, v.written = scalar, node.GetToken().Value
	}
	if v.shape == scalar {
		v.text = v.written
	}
	return v
}

func (r *yamlReader) fillMapping(v *value, pairs ...*ast.MappingValueNode) {
	v.shape = mapping
	var inherited []*value
	lines := map[string]int{}
	for _, pair := range pairs {
		item := r.convert(pair.Value)
		if pair.Key.IsMergeKey() {
			inherited = append(append(inherited, item), item.items...)
			continue
		}
		key := r.convert(pair.Key)
		if line, twice := lines[key.text]; twice {
			r.problems.add(key.at, "%q is already given on line %d", key.text, line)
			continue
		}
		lines[key.text] = key.at.line
		v.entries = append(v.entries, entry{key.text, key.at, item})
	}
	for _, from := range inherited {
		for _, e := range from.entries {
			if v.index(e.key) < 0 {
				v.entries = append(v.entries, e)
			}
		}
	}
}
