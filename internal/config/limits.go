package config

import (
	"fmt"
	"strings"

	"github.com/goccy/go-yaml/token"
)

// The YAML library has no limits of its own, and its time and memory grow with
// the square of several of these, so they are checked before it parses.
const (
	maxConfigBytes = 8 << 20
	// maxMarks bounds the tokens, each of which takes a hundred times its own size.
	maxMarks = 300_000
	// maxEntries counts keys, list items, anchors, tags and documents.
	maxEntries = 100_000
	// maxKeys is for one mapping that is written a key to a line.
	maxKeys  = 10_000
	maxDepth = 200
	// maxPathBytes is for the keys that lead to a value, all together. Every value keeps a copy of them.
	maxPathBytes = 1024

	// maxNodes is for operators, and for sinks. Checking their wires takes the square of it.
	maxNodes = 2000

	// maxValues bounds what aliases may multiply a config to. A text counts once more for each bytesPerValue.
	maxValues     = 1 << 20
	bytesPerValue = 32
)

// countMarks counts the characters at which a token can begin or end.
func countMarks(text []byte) (marks int) {
	for _, c := range text {
		if strings.IndexByte("\n,:-?[]{}&*!#|>%'\"", c) >= 0 {
			marks++
		}
	}
	return marks
}

// A level is a list, a mapping or a pair of brackets that is still open.
type level struct {
	kind      token.Type // of the token that opened it
	column    int
	entries   int
	pathBytes int // up to and with its latest key
}

func (l level) isBracket() bool {
	return l.kind == token.SequenceStartType || l.kind == token.MappingStartType
}

// outline follows the nesting of tokens, without building anything.
type outline struct {
	levels  []level // the first stands for the file
	entries int
}

// checkLimits returns the first token that is past a limit, and which that is.
func checkLimits(tokens token.Tokens) (*token.Token, error) {
	o := outline{levels: []level{{kind: token.MappingStartType}}}
	var first, previous *token.Token // first is where a key would have begun
	for _, t := range tokens {
		if t.Type == token.CommentType {
			continue
		}
		if first == nil || first.Position.Line != t.Position.Line {
			first = t
		}
		switch t.Type {
		case token.SequenceStartType, token.MappingStartType:
			o.open(t.Type, 0)
			first = nil
		case token.SequenceEndType, token.MappingEndType, token.CollectEntryType:
			o.endItem(t.Type != token.CollectEntryType)
			first = nil
		case token.SequenceEntryType, token.MappingKeyType:
			o.entry(t.Type, t.Position.Column, 0)
			first = nil
		case token.MappingValueType:
			if previous != nil {
				o.entry(t.Type, first.Position.Column, len(previous.Value))
			}
			first = nil
		case token.AnchorType, token.TagType, token.DocumentHeaderType, token.DocumentEndType:
			o.entries++
		}
		if err := o.check(); err != nil {
			return t, err
		}
		previous = t
	}
	return nil, nil
}

func (o *outline) top() *level { return &o.levels[len(o.levels)-1] }

func (o *outline) open(kind token.Type, column int) {
	o.levels = append(o.levels, level{kind: kind, column: column, pathBytes: o.top().pathBytes})
}

// endItem closes what is open inside the innermost brackets, and perhaps them too.
func (o *outline) endItem(andBrackets bool) {
	for !o.top().isBracket() {
		o.levels = o.levels[:len(o.levels)-1]
	}
	if !andBrackets {
		o.entries++
	} else if len(o.levels) > 1 {
		o.levels = o.levels[:len(o.levels)-1]
	}
}

// entry takes a key or a list item. A list may stand in the column of its own key.
func (o *outline) entry(kind token.Type, column, keyBytes int) {
	if kind == token.MappingKeyType {
		kind = token.MappingValueType
	}
	for l := o.top(); !l.isBracket() && (l.column > column || l.column == column && l.kind == token.SequenceEntryType && kind != l.kind); l = o.top() {
		o.levels = o.levels[:len(o.levels)-1]
	}
	if l := o.top(); l.kind != kind || l.column != column {
		o.open(kind, column)
	}
	o.entries++
	o.top().entries++
	o.top().pathBytes = o.levels[len(o.levels)-2].pathBytes + keyBytes
}

func (o *outline) check() error {
	switch l := o.top(); {
	case len(o.levels)-1 > maxDepth:
		return fmt.Errorf("the config is nested more than %d deep", maxDepth)
	case l.kind == token.MappingValueType && l.entries > maxKeys:
		return fmt.Errorf("a mapping has more than %d keys", maxKeys)
	case l.pathBytes > maxPathBytes:
		return fmt.Errorf("this key, with those above it, is longer than %d bytes", maxPathBytes)
	case o.entries > maxEntries:
		return fmt.Errorf("the config has more than %d keys and list items", maxEntries)
	}
	return nil
}
