package resource

import (
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"subrelay/internal/eth"
	"subrelay/internal/source/mirror"
)

// hederaHashSize is that of a SHA-384. An Ethereum hash is shorter.
const hederaHashSize = 48

var transactionPattern = regexp.MustCompile(`^([\d.]+(?:-[a-zA-Z]+)?)[@-](\d{1,10})[.-](\d{1,9})$`)

// An idForm returns the one spelling of an id that has several.
type idForm func(id string) (string, error)

func parseIDForm(name string) (idForm, error) {
	switch name {
	case "entity":
		return EntityID, nil
	case "token":
		return tokenID, nil
	case "transaction":
		return TransactionID, nil
	}
	return nil, fmt.Errorf("want entity, token or transaction, got %.40q", name)
}

// EntityID returns the one spelling of an id or an address. A long-zero address is its id.
func EntityID(id string) (string, error) {
	if eth.LooksLikeEntity(id) {
		entity, err := eth.ParseEntity(id)
		if err != nil {
			return "", err
		}
		return entity.String(), nil
	}
	var address eth.Address
	if address.UnmarshalText([]byte(id)) != nil {
		return "", errors.New("want 0.0.N or an EVM address")
	}
	if id, ok := mirror.EntityAt(address); ok {
		return string(id), nil
	}
	return address.String(), nil
}

// tokenID refuses what the mirror node would: a token's only address is its number.
func tokenID(id string) (string, error) {
	id, err := EntityID(id)
	if strings.HasPrefix(id, "0x") {
		return "", errors.New("not the address of a Hedera token, which starts with zeros; an ERC-20 is a contract")
	}
	return id, err
}

// TransactionID returns a transaction's id as the mirror node writes it, or its hash in hex.
func TransactionID(id string) (string, error) {
	if parts := transactionPattern.FindStringSubmatch(id); parts != nil {
		if payer, err := EntityID(parts[1]); err == nil {
			// After the @ the nanoseconds are a count too, not a fraction.
			return fmt.Sprintf("%s-%d-%09d", payer, number(parts[2]), number(parts[3])), nil
		}
	}
	if hash := hashOf(id); len(hash) == len(eth.Hash{}) || len(hash) == hederaHashSize {
		return "0x" + hex.EncodeToString(hash), nil
	}
	return "", errors.New("want 0.0.N@seconds.nanos, 0.0.N-seconds-nanos or a hash")
}

// hashOf reads hex, or else a Hedera hash in base64, as the mirror node writes it.
func hashOf(text string) []byte {
	if hash, err := hex.DecodeString(strings.TrimPrefix(strings.ToLower(text), "0x")); err == nil {
		return hash
	}
	hash, err := base64.StdEncoding.DecodeString(strings.NewReplacer("-", "+", "_", "/").Replace(text))
	if err != nil || len(hash) != hederaHashSize {
		return nil
	}
	return hash
}

// number reads digits that a pattern has found.
func number(digits string) uint64 {
	n, _ := strconv.ParseUint(digits, 10, 64)
	return n
}
