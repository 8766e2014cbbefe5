package config

import "strings"

// fromHiero returns the text of a setting, or none if it is one that only Hiero's relay takes.
func (c *Config) fromHiero(name, text string) string {
	switch {
	case name == "HEDERA_NETWORK" && strings.HasPrefix(text, "{"):
		c.networkIsMap = true
		return ""
	case name == "WS_INPUT_SIZE_LIMIT" && text == "-1":
		c.warnings = append(c.warnings, "WS_INPUT_SIZE_LIMIT cannot be turned off, so it has its default")
		return ""
	}
	return text
}
