package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/ecgflow/ecgflow"
	"github.com/ecgflow/ecgflow/configs"
	"github.com/ecgflow/ecgflow/internal/testutil/testenv"
	"github.com/ecgflow/ecgflow/pipeline"
	"github.com/ecgflow/ecgflow/pipeline/ecg"
)

var update = flag.Bool("update", false, "add new names to api/ and rewrite the generated reference")

// TestThePublicSurfaceIsRecorded fails on a name that is gone, which breaks
// users, and on a new one, until -update has recorded it as a promise.
func TestThePublicSurfaceIsRecorded(t *testing.T) {
	for name, current := range map[string][]string{
		"go":      goSurface(t),
		"cli":     commandSurface(newRootCommand()),
		"config":  configSurface(),
		"events":  eventSurface(t),
		"metrics": literals(t, `"(ecgflow_[a-z_]+)"`),
		"routes":  literals(t, `"((?:GET|POST|PUT|DELETE) /[^"]*)"`),
	} {
		if len(current) == 0 {
			t.Errorf("nothing was found for api/%s.txt", name)
		}
		file := filepath.Join(testenv.Root(t), "api", name+".txt")
		text, _ := os.ReadFile(file)
		recorded := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' })
		for _, line := range recorded {
			if !slices.Contains(current, line) {
				t.Errorf("api/%s.txt promises what is gone or changed: %s", name, line)
			}
		}
		if *update {
			all := slices.Compact(slices.Sorted(slices.Values(append(recorded, current...))))
			if err := os.WriteFile(file, []byte(strings.Join(all, "\n")+"\n"), 0o666); err != nil {
				t.Error(err)
			}
			continue
		}
		for _, line := range current {
			if !slices.Contains(recorded, line) {
				t.Errorf("api/%s.txt lacks %s; if it is to be kept for good, run go test ./cmd/ecgflow -update", name, line)
			}
		}
	}
}

// eachSource visits the Go files of the product, without its tests and benchmarks.
func eachSource(t *testing.T, visit func(name string, text []byte)) {
	root := os.DirFS(testenv.Root(t))
	err := fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && slices.Contains([]string{".git", "bench", "test", "training"}, name) {
			return fs.SkipDir
		}
		if err != nil || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			return err
		}
		text, err := fs.ReadFile(root, name)
		visit(name, text)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

func literals(t *testing.T, pattern string) (found []string) {
	literal := regexp.MustCompile(pattern)
	eachSource(t, func(_ string, text []byte) {
		for _, match := range literal.FindAllSubmatch(text, -1) {
			found = append(found, string(match[1]))
		}
	})
	return found
}

func goSurface(t *testing.T) (lines []string) {
	packages := map[string][]*ast.File{} // by folder
	eachSource(t, func(name string, text []byte) {
		file, err := parser.ParseFile(token.NewFileSet(), name, text, 0)
		if err != nil {
			t.Fatal(err)
		}
		packages[path.Dir(name)] = append(packages[path.Dir(name)], file)
	})
	for folder, files := range packages {
		for _, file := range files {
			if file.Name.Name == "main" || isInternal(folder) {
				continue
			}
			for _, declaration := range file.Decls {
				for _, line := range exported(declaration) {
					for _, line := range followAlias(t, line, file, packages) {
						lines = append(lines, path.Join("ecgflow", folder)+": "+line)
					}
				}
			}
		}
	}
	return lines
}

func isInternal(folder string) bool { return slices.Contains(strings.Split(folder, "/"), "internal") }

var foreignType = regexp.MustCompile(`^type (\w+) (\w+)\.(\w+)$`)

// followAlias replaces the line of a type that is declared in an internal
// package with that type's own lines, since its fields and methods are public.
func followAlias(t *testing.T, line string, file *ast.File, packages map[string][]*ast.File) (lines []string) {
	match := foreignType.FindStringSubmatch(line)
	if match == nil {
		return []string{line}
	}
	alias, qualifier, name := match[1], match[2], match[3]
	about := regexp.MustCompile(`^(type |field |func \*?)` + name + `([ .])`)
	for _, spec := range file.Imports {
		folder := strings.TrimPrefix(strings.Trim(spec.Path.Value, `"`), "github.com/ecgflow/ecgflow/")
		if named := spec.Name != nil; named && spec.Name.Name != qualifier || !named && path.Base(folder) != qualifier {
			continue
		}
		if !isInternal(folder) {
			return []string{line}
		}
		for _, source := range packages[folder] {
			for _, declaration := range source.Decls {
				for _, found := range exported(declaration) {
					if about.MatchString(found) {
						lines = append(lines, about.ReplaceAllString(found, "${1}"+alias+"${2}"))
					}
				}
			}
		}
	}
	if len(lines) == 0 {
		t.Errorf("the declaration behind %q was not found", line)
	}
	return lines
}

func exported(declaration ast.Decl) (lines []string) {
	if f, ok := declaration.(*ast.FuncDecl); ok {
		name := f.Name.Name
		if f.Recv != nil {
			name = types.ExprString(f.Recv.List[0].Type) + "." + name
		}
		if f.Name.IsExported() && ast.IsExported(strings.TrimPrefix(name, "*")) {
			lines = append(lines, "func "+name+" "+typeText(f.Type))
		}
		return lines
	}
	general := declaration.(*ast.GenDecl)
	for _, spec := range general.Specs {
		switch s := spec.(type) {
		case *ast.ValueSpec:
			for _, name := range s.Names {
				if name.IsExported() {
					lines = append(lines, general.Tok.String()+" "+name.Name)
				}
			}
		case *ast.TypeSpec:
			if s.Name.IsExported() {
				lines = append(lines, typeSurface(s)...)
			}
		}
	}
	return lines
}

// typeSurface gives a struct's fields a line each, since more may be added. An
// interface is one line, since a new method breaks those who implement it.
func typeSurface(s *ast.TypeSpec) []string {
	structure, ok := s.Type.(*ast.StructType)
	if !ok {
		return []string{"type " + s.Name.Name + " " + typeText(s.Type)}
	}
	lines := []string{"type " + s.Name.Name + " struct"}
	for _, field := range structure.Fields.List {
		for _, name := range field.Names {
			if name.IsExported() {
				lines = append(lines, "field "+s.Name.Name+"."+name.Name+" "+typeText(field.Type))
			}
		}
	}
	return lines
}

// typeText leaves out the names of parameters, which may change.
func typeText(expression ast.Expr) string {
	ast.Inspect(expression, func(node ast.Node) bool {
		if f, ok := node.(*ast.FuncType); ok {
			for _, list := range []*ast.FieldList{f.Params, f.Results} {
				if list == nil {
					continue
				}
				var unnamed []*ast.Field
				for _, field := range list.List {
					unnamed = append(unnamed, slices.Repeat([]*ast.Field{{Type: field.Type}}, max(1, len(field.Names)))...)
				}
				list.List = unnamed
			}
		}
		return true
	})
	return types.ExprString(expression)
}

func commandSurface(command *cobra.Command) []string {
	lines := []string{command.CommandPath()}
	command.LocalFlags().VisitAll(func(f *pflag.Flag) {
		lines = append(lines, fmt.Sprintf("%s --%s %s", command.CommandPath(), f.Name, f.Value.Type()))
		if f.Shorthand != "" {
			lines = append(lines, fmt.Sprintf("%s -%s", command.CommandPath(), f.Shorthand))
		}
	})
	for _, child := range command.Commands() {
		lines = append(lines, commandSurface(child)...)
	}
	return lines
}

func configSurface() (lines []string) {
	var add func(prefix string, settings []pipeline.Setting)
	add = func(prefix string, settings []pipeline.Setting) {
		for _, s := range settings {
			key := prefix + s.Key
			lines = append(lines, key+" "+s.Type)
			for _, choice := range s.OneOf {
				lines = append(lines, key+" = "+choice)
			}
			for s.Element != nil {
				s = *s.Element
			}
			add(key+".", s.Fields)
		}
	}
	add("", pipeline.Sections())
	for _, c := range ecgflow.Components() {
		name := string(c.Role) + " " + c.Spec.Type
		lines = append(lines, name)
		add(name+": ", c.Settings())
	}
	// Configs that extend an embedded one rely on the names of its nodes.
	for _, name := range configs.Names() {
		lines = append(lines, "config "+name)
		if graph, err := (&configFlags{}).load(name, true); err == nil && slices.Contains([]string{"monitor", "holter", "qrs", "intervals"}, name) {
			for _, node := range graph.Nodes() {
				lines = append(lines, fmt.Sprintf("config %s: %s %s", name, node.Name, node.Type))
			}
		}
	}
	return lines
}

func eventSurface(t *testing.T) (lines []string) {
	for _, zero := range []ecg.Event{ecg.Beat{}, ecg.Episode{}, ecg.Quality{}, ecg.Waves{}, ecg.Measurement{}, ecg.Alert{}} {
		event := reflect.New(reflect.TypeOf(zero)).Elem()
		fill(event)
		var fields map[string]any
		if err := json.Unmarshal(ecg.AppendJSON(nil, &ecg.Patient{ID: "p", Start: time.Unix(1, 0)}, event.Interface().(ecg.Event)), &fields); err != nil {
			t.Fatal(err)
		}
		for key := range fields {
			lines = append(lines, fmt.Sprint(fields["type"], ".", key))
		}
	}
	return lines
}

// fill gives every field a value, so that none is left out of the JSON.
func fill(v reflect.Value) {
	switch v.Kind() {
	case reflect.Struct:
		for i := range v.NumField() {
			fill(v.Field(i))
		}
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
	case reflect.Map:
		v.Set(reflect.ValueOf(map[string]float64{"x": 1}))
	case reflect.Bool:
		v.SetBool(true)
	default:
		v.Set(reflect.ValueOf(1).Convert(v.Type()))
	}
}
