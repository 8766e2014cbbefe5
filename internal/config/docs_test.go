package config

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "rewrite the table in docs/settings.md")

func TestDocsListEverySetting(t *testing.T) {
	const path, heading = "../../docs/settings.md", "| Variable | Flag | Default | Meaning | Takes |\n|---|---|---|---|---|\n"
	var want strings.Builder
	for _, s := range new(Config).settings() {
		def := ""
		if s.def != "" {
			def = s.defaults("`%s`")
		}
		fmt.Fprintf(&want, "| `%s` | `--%s` | %s | %s | %s |\n", s.name, s.flag(), def, s.help, s.value.allowed)
	}

	page, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	intro, table, _ := strings.Cut(string(page), heading)
	table, rest, _ := strings.Cut(table, "\n\n")
	if *update {
		if err := os.WriteFile(path, []byte(intro+heading+want.String()+"\n"+rest), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if table+"\n" != want.String() {
		t.Errorf("%s is out of date; run: go test ./internal/config -run Docs -update\nwant:\n%s", path, &want)
	}
}
