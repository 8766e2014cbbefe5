package deploy

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

// helm returns a Helm command on the chart. It is the Makefile's Helm, also
// when make is not running the tests.
func helm(t *testing.T, args ...string) *exec.Cmd {
	t.Helper()
	pinned := "helm-" + find(t, `HELM_VERSION\s+:= (\S+)`, read(t, root, "Makefile"))
	tool := cmp.Or(os.Getenv("HELM"), filepath.Join(root, "bin", pinned, "helm"))
	return command(t, ".", tool, append(args, filepath.Join(root, "deploy/helm/subrelay"))...)
}

// node is a part of a manifest.
type node struct{ value any }

// render returns the chart's manifests for the release "main", by kind/name.
func render(t *testing.T, args ...string) map[string]node {
	t.Helper()
	manifests := map[string]node{}
	decoder := yaml.NewDecoder(strings.NewReader(run(t, helm(t, append([]string{"template", "main"}, args...)...))))
	for {
		var manifest node
		err := decoder.Decode(&manifest.value)
		if errors.Is(err, io.EOF) {
			return manifests
		}
		check(t, err)
		manifests[manifest.text("kind")+"/"+manifest.text("metadata name")] = manifest
	}
}

// at follows a path of keys and indexes, separated by spaces.
func (n node) at(path string) node {
	for step := range strings.FieldsSeq(path) {
		if i, err := strconv.Atoi(step); err == nil && i < len(n.items()) {
			n = n.items()[i]
		} else {
			fields, _ := n.value.(map[string]any)
			n = node{fields[step]}
		}
	}
	return n
}

func (n node) text(path string) string { return fmt.Sprint(n.at(path).value) }

func (n node) items() (items []node) {
	list, _ := n.value.([]any)
	for _, value := range list {
		items = append(items, node{value})
	}
	return items
}

// column returns one field of each item of a list, by the item's name.
func (n node) column(field string) map[string]any {
	column := map[string]any{}
	for _, item := range n.items() {
		column[item.text("name")] = item.at(field).value
	}
	return column
}

// expect compares the value at each path, as fmt prints it.
func (n node) expect(t *testing.T, want map[string]any) {
	t.Helper()
	for path, value := range want {
		expect(t, path, n.text(path), fmt.Sprint(value))
	}
}

// selects reports whether a selector has labels, and a manifest has them all.
func (n node) selects(manifest node) bool {
	labels, _ := n.value.(map[string]any)
	for name, value := range labels {
		if manifest.at("metadata labels "+name).value != value {
			return false
		}
	}
	return len(labels) > 0
}
