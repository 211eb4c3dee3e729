package reference

import (
	"encoding/json"
	"io"

	"github.com/ecgflow/ecgflow/pipeline"
)

type object = map[string]any

// WriteSchema writes the JSON Schema of configs. It requires no key, because a
// config that extends another may give any part; `ecgflow check` is the judge.
func WriteSchema(w io.Writer, registry pipeline.Registry) error {
	properties := object{
		"extends": object{"type": "string", "description": "An embedded config or a file, which this one changes key by key."},
		"patients": object{"type": "object", "description": "Operator settings that differ for single patients, by patient and then by operator.",
			"additionalProperties": object{"type": "object"}},
	}
	for _, role := range roles {
		properties[string(role)+"s"] = object{"type": "object", "additionalProperties": nodeSchema(role, ofRole(registry, role))}
	}
	for _, section := range pipeline.Sections() {
		properties[section.Key] = schemaOf(section)
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", " ")
	return encoder.Encode(object{
		"$schema": "http://json-schema.org/draft-07/schema#", "title": "ecgflow pipeline", "type": "object",
		"properties": properties, "patternProperties": object{"^x-": true}, "additionalProperties": false,
	})
}

func nodeSchema(role pipeline.Role, components pipeline.Registry) object {
	common := []pipeline.Setting{{Key: "type", Type: "text"}}
	if role != pipeline.RoleSource {
		common = append(common, pipeline.Setting{Key: "inputs", Type: "list", Element: &pipeline.Setting{Type: "text"}, Help: "The nodes that feed this one."})
	}
	if role == pipeline.RoleOperator {
		common = append(common, pipeline.Setting{Key: "optional", Type: "boolean", Help: "Stop this operator while the engine cannot keep up."})
	}
	var types, cases []object
	for _, c := range components {
		types = append(types, object{"const": c.Spec.Type, "description": c.Spec.Help})
		cases = append(cases, object{
			"if":   object{"type": "object", "properties": object{"type": object{"const": c.Spec.Type}}, "required": []string{"type"}},
			"then": schemaOf(pipeline.Setting{Type: "object", Fields: append(c.Settings(), common...)}),
		})
	}
	if len(components) == 0 {
		return object{}
	}
	return object{"type": []string{"object", "null"}, "properties": object{"type": object{"anyOf": types}}, "allOf": cases}
}

func schemaOf(s pipeline.Setting) object {
	schema := object{}
	switch {
	case s.Type == "object":
		fields := object{}
		for _, field := range s.Fields {
			fields[field.Key] = schemaOf(field)
		}
		schema = object{"type": []string{"object", "null"}, "properties": fields, "additionalProperties": false}
	case s.Type == "map":
		schema = object{"type": "object", "additionalProperties": schemaOf(*s.Element)}
	case s.Type == "list":
		schema["anyOf"] = []object{{"type": "array", "items": schemaOf(*s.Element)}, schemaOf(*s.Element)}
	case len(s.OneOf) > 0:
		schema["anyOf"] = []object{{"enum": s.OneOf}, {"type": "number"}, {"type": "string", "pattern": `\$\{`}}
	case s.Type == "boolean":
		schema["type"] = []string{"boolean", "string"}
	default: // a number may be written with its unit or as a variable, and a name may be all digits
		schema["type"] = []string{"string", "number", "null"}
	}
	if s.Help != "" {
		schema["description"] = s.Help
	}
	if s.Default != "" {
		schema["default"] = s.Default
	}
	return schema
}
