// Package where is the language of conditions on an event's JSON:
//
//	{"and": [{"field": "args.value", "gte": "1000000"},
//	         {"not": {"field": "args.to", "in": ["0x…", "0x…"]}}]}
//
// [Compile] checks a condition and gives it a key, which is the same for
// conditions that differ only in order or in how a number is written.
// [NewDocument] decodes an event once, for any number of conditions.
package where
