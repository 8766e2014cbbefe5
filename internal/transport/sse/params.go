package sse

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"subrelay/internal/schema"
)

// tokenKey names a token in the query, since an EventSource can set no header.
const tokenKey = "access_token"

// paramsOf returns the params of eth_subscribe that a query stands for. The id of the
// last event, if there is one, takes the place of its start.
func paramsOf(query url.Values, declared []schema.Arg, lastID string) (json.RawMessage, error) {
	params := map[string]any{}
	for key, texts := range query {
		var arg schema.Arg
		if i := slices.IndexFunc(declared, func(a schema.Arg) bool { return a.Name == key }); i >= 0 {
			arg = declared[i]
		}
		if key == tokenKey || lastID != "" && isStart(key) {
			continue
		}
		value, err := valueOf(texts, arg.Type)
		if err != nil {
			return nil, fmt.Errorf("%.40s: %w", key, err)
		}
		params[key] = value
	}
	if lastID != "" {
		params["after"] = lastID
	}
	return json.Marshal(params)
}

// isStart knows a start in any letter case, as the types do.
func isStart(key string) bool {
	return slices.Contains([]string{"after", "cursor", "fromblock", "fromsequence"}, strings.ToLower(key))
}

// valueOf reads the values of one key, which has a GraphQL type or none.
func valueOf(texts []string, declared string) (any, error) {
	isList := strings.HasPrefix(declared, "[")
	values := make([]any, len(texts))
	for i, text := range texts {
		switch {
		case strings.HasPrefix(text, "{"), strings.HasPrefix(text, "["):
			if !json.Valid([]byte(text)) {
				return nil, errors.New("a value that starts with { or [ must be JSON")
			}
			values[i] = json.RawMessage(text)
			isList = isList && text[0] != '['
		case declared == "Boolean" && (text == "true" || text == "false"), declared == "[JSON]" && text == "null":
			values[i] = json.RawMessage(text)
		default:
			values[i] = text
		}
	}
	if len(values) == 1 && !isList {
		return values[0], nil
	}
	return values, nil
}
