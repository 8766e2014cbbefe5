package mirror

import (
	"encoding/json"
	"errors"
)

// Authorization is an entry of a type 4 transaction's list (EIP-7702).
type Authorization struct {
	ChainID Number `json:"chain_id"`
	Address Hex    `json:"address"`
	Nonce   uint64 `json:"nonce"`
	YParity uint64 `json:"y_parity"`
	R       Number `json:"r"`
	S       Number `json:"s"`
}

// UnmarshalJSON takes each number as hex text or as a JSON integer.
func (a *Authorization) UnmarshalJSON(data []byte) error {
	type plain Authorization
	fields := struct {
		*plain
		Nonce   Number `json:"nonce"`
		YParity Number `json:"y_parity"`
	}{plain: (*plain)(a)}
	if err := json.Unmarshal(data, &fields); err != nil {
		return err
	}
	nonce, parity := fields.Nonce.Int(), fields.YParity.Int()
	if !nonce.IsUint64() || !parity.IsUint64() {
		return errors.New("an authorization's nonce or parity is over 64 bits")
	}
	a.Nonce, a.YParity = nonce.Uint64(), parity.Uint64()
	return nil
}
