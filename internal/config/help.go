package config

import (
	"fmt"
	"strings"
)

// Help lists every setting, for a terminal.
func Help() string {
	var help strings.Builder
	for _, s := range new(Config).settings() {
		fmt.Fprintf(&help, "  --%s, %s\n        %s\n        Takes %s.", s.flag(), s.name, s.help, s.value.allowed)
		if s.def != "" {
			fmt.Fprintf(&help, " Default: %s.", s.defaults("%s"))
		}
		help.WriteString("\n")
	}
	return help.String()
}

func (s setting) defaults(format string) string {
	if s.strict != "" {
		return fmt.Sprintf(format+" (strict: "+format+")", s.def, s.strict)
	}
	return fmt.Sprintf(format, s.def)
}
