package config

import (
	"fmt"
	"log/slog"
	"math"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// value is a setting's type, and where it is stored.
type value struct {
	allowed  string
	set      func(text string) (ok bool)
	isSwitch bool // its flag may stand alone
}

func parsed[T any](dst *T, allowed string, parse func(string) (T, bool)) value {
	return value{allowed: allowed, set: func(text string) (ok bool) {
		*dst, ok = parse(text)
		return ok
	}}
}

// listOf reads values that are separated by commas or spaces.
func listOf[T any](dst *[]T, allowed string, parse func(string) (T, bool)) value {
	return parsed(dst, allowed, func(text string) (list []T, ok bool) {
		for _, field := range strings.Fields(strings.ReplaceAll(text, ",", " ")) {
			item, ok := parse(field)
			if !ok {
				return nil, false
			}
			list = append(list, item)
		}
		return list, true
	})
}

func oneOf(dst *string, choices ...string) value {
	last := len(choices) - 1
	return parsed(dst, strings.Join(choices[:last], ", ")+" or "+choices[last], func(text string) (string, bool) {
		text = strings.ReplaceAll(strings.ToLower(text), "_", "-")
		return text, slices.Contains(choices, text)
	})
}

func boolean(dst *bool) value {
	v := parsed(dst, "true or false", func(text string) (on, ok bool) {
		switch strings.ToLower(text) {
		case "true", "yes", "on", "1":
			return true, true
		case "false", "no", "off", "0":
			return false, true
		}
		return false, false
	})
	v.isSwitch = true
	return v
}

// parseCount reads a whole number, whose thousands may be marked: 100,000 or 100_000.
func parseCount(text string) (int, bool) {
	if regexp.MustCompile(`^\d{1,3}([,_]\d{3})+$`).MatchString(text) {
		text = strings.NewReplacer(",", "", "_", "").Replace(text)
	}
	n, err := strconv.ParseUint(text, 10, 31)
	return int(n), err == nil
}

func count(dst *int, least int) value {
	return parsed(dst, fmt.Sprintf("a whole number from %d", least), func(text string) (int, bool) {
		n, ok := parseCount(text)
		return n, ok && n >= least
	})
}

func port(dst *int) value {
	return parsed(dst, "a port, or 0 for any free one", func(text string) (int, bool) {
		n, ok := parseCount(text)
		return n, ok && n <= math.MaxUint16
	})
}

// parseScaled reads a number followed by one of the units, which has "" for none.
func parseScaled(text string, units map[string]float64) (float64, bool) {
	parts := regexp.MustCompile(`^(\d+(?:\.\d+)?) *([a-z]*)$`).FindStringSubmatch(strings.ToLower(text))
	if parts == nil {
		return 0, false
	}
	number, _ := strconv.ParseFloat(parts[1], 64)
	unit, ok := units[parts[2]]
	return number * unit, ok && number*unit < math.MaxInt64/4
}

func duration(dst *time.Duration, least time.Duration) value {
	allowed := "a duration (500ms, 2m, 30d, or bare milliseconds)"
	if least > 0 {
		allowed += " above 0"
	}
	units := map[string]float64{"": 1e6, "ms": 1e6, "s": 1e9, "m": 60e9, "min": 60e9, "h": 3600e9, "d": 86400e9}
	return parsed(dst, allowed, func(text string) (time.Duration, bool) {
		nanos, ok := parseScaled(text, units)
		d := time.Duration(nanos)
		if !ok {
			var err error
			d, err = time.ParseDuration(strings.ToLower(text))
			ok = err == nil
		}
		return d, ok && d >= least
	})
}

// noting is v for a setting whose zero differs from its absence.
func noting(isSet *bool, v value) value {
	set := v.set
	v.set = func(text string) bool {
		*isSet = true
		return set(text)
	}
	return v
}

// size reads a number of bytes. A bare number counts MiB, as in Hiero's relay,
// unless it is so large that it can only mean bytes.
func size(dst *int) value { return sizeFrom(dst, 1, "a size above 0") }

func sizeOrZero(dst *int) value { return sizeFrom(dst, 0, "a size") }

func sizeFrom(dst *int, least float64, want string) value {
	units := map[string]float64{"": 1, "b": 1, "kb": 1e3, "kib": 1 << 10, "mb": 1e6, "mib": 1 << 20, "gb": 1e9, "gib": 1 << 30}
	return parsed(dst, want+" (64KiB, 1MiB; a bare number is MiB below 1024, else bytes)", func(text string) (int, bool) {
		bytes, ok := parseScaled(text, units)
		if _, err := strconv.ParseFloat(text, 64); err == nil && bytes < 1024 {
			bytes *= 1 << 20
		}
		return int(bytes), ok && (bytes >= 1 || bytes == least)
	})
}

func chainID(dst *uint64) value {
	return parsed(dst, "a number above 0, in decimal or hex", func(text string) (uint64, bool) {
		digits, isHex := strings.CutPrefix(strings.ToLower(text), "0x")
		base := 10
		if isHex {
			base = 16
		}
		id, err := strconv.ParseUint(digits, base, 63)
		return id, err == nil && id > 0
	})
}

func host(dst *string) value {
	return parsed(dst, "an IP address or a host name", func(text string) (string, bool) {
		text = strings.Trim(text, "[]")
		_, err := netip.ParseAddr(text)
		return text, err == nil || regexp.MustCompile(`^[\w.-]+$`).MatchString(text)
	})
}

func prefixes(dst *[]netip.Prefix) value {
	return listOf(dst, "CIDRs or addresses, separated by commas", func(text string) (netip.Prefix, bool) {
		prefix, _ := netip.ParsePrefix(text)
		if ip, err := netip.ParseAddr(text); err == nil {
			prefix = netip.PrefixFrom(ip, ip.BitLen())
		}
		if prefix.Addr().Is4In6() { // peers are compared in their IPv4 form
			prefix = netip.PrefixFrom(prefix.Addr().Unmap(), prefix.Bits()-96)
		}
		return prefix, prefix.IsValid()
	})
}

func mirrorURLs(dst *[]*url.URL) value {
	return listOf(dst, "http or https URLs, separated by commas", parseMirrorURL)
}

func httpURL(dst **url.URL) value { return parsed(dst, "an http or https URL", parseHTTPURL) }

// text reads one line, which is then safe in a header.
func text(dst *string, allowed string) value {
	return parsed(dst, allowed, func(text string) (string, bool) { return text, !strings.ContainsFunc(text, unicode.IsControl) })
}

// name reads a word that is safe in a key of any store.
func name(dst *string) value {
	return parsed(dst, "letters, digits and -_.:", func(text string) (string, bool) {
		return text, regexp.MustCompile(`^[\w.:-]{1,100}$`).MatchString(text)
	})
}

func origins(dst *[]string) value {
	return listOf(dst, "origins such as https://app.example or https://*.example, separated by commas", func(text string) (string, bool) {
		text = strings.ToLower(strings.TrimRight(text, "/"))
		text = regexp.MustCompile(`^(https:.*):443$|^(http:.*):80$`).ReplaceAllString(text, "$1$2") // as browsers leave it out
		return text, text == "*" || regexp.MustCompile(`^[a-z][a-z0-9+.-]*://(\*\.)?[^/*?#@]+$`).MatchString(text)
	})
}

// parseMirrorURL returns the URL that /api/v1 is under. Without a scheme it is https.
func parseMirrorURL(text string) (*url.URL, bool) {
	if !strings.Contains(text, "://") {
		text = "https://" + text
	}
	u, ok := parseHTTPURL(text)
	if !ok {
		return nil, false
	}
	u.Path, u.RawPath = strings.TrimSuffix(strings.TrimRight(u.Path, "/"), "/api/v1"), ""
	return u, u.RawQuery == ""
}

func parseHTTPURL(text string) (*url.URL, bool) {
	u, err := url.Parse(text)
	return u, err == nil && u.Hostname() != "" && (u.Scheme == "http" || u.Scheme == "https")
}

func logLevel(dst *slog.Level) value {
	levels := map[string]slog.Level{
		"debug": slog.LevelDebug, "info": slog.LevelInfo, "warn": slog.LevelWarn, "error": slog.LevelError,
		"trace": slog.LevelDebug, "warning": slog.LevelWarn, "fatal": slog.LevelError, "silent": slog.LevelError, // as other loggers name them
	}
	return parsed(dst, "debug, info, warn or error", func(text string) (slog.Level, bool) {
		level, ok := levels[strings.ToLower(text)]
		return level, ok
	})
}
