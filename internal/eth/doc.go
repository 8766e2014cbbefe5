// Package eth holds Ethereum's wire types, as JSON-RPC clients send and expect
// them, and the log filter.
//
// Parsing is strict about what a value is (an address has 20 bytes) and lenient
// about how it is spelled (hex in any case). Encoding has one form: lower-case
// hex, with quantities unpadded.
package eth
