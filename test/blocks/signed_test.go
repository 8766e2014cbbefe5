package blocks

import (
	"crypto/ecdsa"
	"encoding/json"
	"fmt"
	"math/big"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/ethclient"
	"github.com/holiman/uint256"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

const tinybar = 10_000_000_000 // weibars

// signedCase is a transaction for go-ethereum to sign.
type signedCase struct {
	name string
	kind int // its type, or beforeEIP155

	to             *common.Address // nil deploys
	createsAccount bool
	value          *big.Int
	data           []byte
	access         types.AccessList
	result         string
	fraction       int64 // weibars on top of each fee's whole tinybars
}

const beforeEIP155 = -1

// signedCases returns what a version of the mirror node can give back whole.
func signedCases(version simnet.Version, node *simnet.Node) (cases []signedCase) {
	entity, person := node.AddContract("0x"+strings.Repeat("c1", 20)), node.AddAccount("0x"+strings.Repeat("e1", 20))
	contract, contractLongZero := common.HexToAddress(entity.Address), common.HexToAddress(entity.LongZero)
	account, accountLongZero := common.HexToAddress(person.Address), common.HexToAddress(person.LongZero)
	call, code := common.FromHex("0xa9059cbb0001"), common.FromHex("0x6080604052")
	access := types.AccessList{
		{Address: contract, StorageKeys: []common.Hash{{}, {31: 1}, {0xff}}},
		{Address: accountLongZero, StorageKeys: []common.Hash{}},
	}
	kinds := []int{beforeEIP155, types.LegacyTxType, types.AccessListTxType, types.DynamicFeeTxType}
	if version == simnet.Current {
		kinds = append(kinds, types.SetCodeTxType)
	}
	for i, kind := range kinds {
		shapes := []signedCase{
			{name: "a call", to: &contract, data: call},
			{name: "a call that reverts", to: &contract, data: call, result: "CONTRACT_REVERT_EXECUTED"},
			{name: "to a contract's long-zero address", to: &contractLongZero, data: call},
			{name: "to an account", to: &account, value: big.NewInt(3 * tinybar)},
			{name: "to an account's long-zero address", to: &accountLongZero, value: big.NewInt(tinybar)},
			{name: "a value over 64 bits", to: &account, value: new(big.Int).Lsh(big.NewInt(tinybar), 70)},
			{name: "data to a new account", to: &common.Address{0xac, byte(i)}, createsAccount: true, value: big.NewInt(tinybar), data: call},
		}
		if kind >= types.AccessListTxType {
			shapes = append(shapes, signedCase{name: "an access list", to: &contract, data: call, access: access})
		}
		if kind != types.SetCodeTxType {
			shapes = append(shapes,
				signedCase{name: "a deployment", data: code},
				signedCase{name: "a deployment with a value", data: code, value: big.NewInt(5 * tinybar)},
				signedCase{name: "a deployment that reverts", data: code, result: "CONTRACT_REVERT_EXECUTED"})
		}
		if version == simnet.Current {
			shapes = append(shapes,
				signedCase{name: "odd fees", to: &contract, fraction: 1_000_000_007},
				signedCase{name: "an odd value", to: &account, value: big.NewInt(tinybar + 1)})
		}
		for _, c := range shapes {
			c.kind = kind
			if kind == beforeEIP155 {
				c.name = "before EIP-155, " + c.name
			} else {
				c.name = fmt.Sprintf("type %d, %s", kind, c.name)
			}
			cases = append(cases, c)
		}
	}
	return cases
}

func (c signedCase) sign(t *testing.T, key *ecdsa.PrivateKey, nonce uint64) *types.Transaction {
	t.Helper()
	const gas = 400_000
	price, tip := big.NewInt(142*tinybar+c.fraction), big.NewInt(tinybar+c.fraction)
	signer := types.LatestSignerForChainID(big.NewInt(simnet.ChainID))
	var data types.TxData
	switch c.kind {
	case beforeEIP155:
		signer = types.HomesteadSigner{}
		fallthrough
	case types.LegacyTxType:
		data = &types.LegacyTx{Nonce: nonce, GasPrice: price, Gas: gas, To: c.to, Value: c.value, Data: c.data}
	case types.AccessListTxType:
		data = &types.AccessListTx{Nonce: nonce, GasPrice: price, Gas: gas, To: c.to, Value: c.value, Data: c.data, AccessList: c.access}
	case types.DynamicFeeTxType:
		data = &types.DynamicFeeTx{Nonce: nonce, GasFeeCap: price, GasTipCap: tip, Gas: gas, To: c.to, Value: c.value, Data: c.data, AccessList: c.access}
	case types.SetCodeTxType:
		value := new(big.Int)
		if c.value != nil {
			value = c.value
		}
		data = &types.SetCodeTx{
			Nonce: nonce, GasFeeCap: uint256.MustFromBig(price), GasTipCap: uint256.MustFromBig(tip), Gas: gas,
			To: *c.to, Value: uint256.MustFromBig(value), Data: c.data, AccessList: c.access, AuthList: signAuthorizations(t, key, nonce),
		}
	}
	return types.MustSignNewTx(key, signer, data)
}

// signAuthorizations returns one for this chain, and one for any.
func signAuthorizations(t *testing.T, key *ecdsa.PrivateKey, nonce uint64) []types.SetCodeAuthorization {
	t.Helper()
	list := []types.SetCodeAuthorization{{ChainID: *uint256.NewInt(simnet.ChainID), Address: common.Address{0xde}, Nonce: nonce + 1}, {}}
	for i := range list {
		var err error
		if list[i], err = types.SignSetCode(key, list[i]); err != nil {
			t.Fatal(err)
		}
	}
	return list
}

// toMine returns a signed transaction as the simulator takes it.
func (c signedCase) toMine(tx *types.Transaction, from common.Address) simnet.Tx {
	signed := &simnet.Signed{
		Type: int(tx.Type()), ChainID: tx.ChainId().Uint64(), Nonce: tx.Nonce(),
		GasPrice: tx.GasPrice(), MaxFeePerGas: tx.GasFeeCap(), MaxPriorityFeePerGas: tx.GasTipCap(),
	}
	signed.V, signed.R, signed.S = tx.RawSignatureValues()
	for _, tuple := range tx.AccessList() {
		entry := simnet.Access{Address: hexutil.Encode(tuple.Address[:])}
		for _, key := range tuple.StorageKeys {
			entry.StorageKeys = append(entry.StorageKeys, key.Hex())
		}
		signed.AccessList = append(signed.AccessList, entry)
	}
	for _, a := range tx.SetCodeAuthorizations() {
		signed.Authorizations = append(signed.Authorizations, simnet.Authorization{
			ChainID: a.ChainID.Uint64(), Nonce: a.Nonce, Address: hexutil.Encode(a.Address[:]), YParity: int(a.V), R: a.R.ToBig(), S: a.S.ToBig(),
		})
	}
	to := crypto.CreateAddress(from, tx.Nonce())
	if c.to != nil {
		to = *c.to
	}
	return simnet.Tx{
		Hash: tx.Hash().Hex(), From: hexutil.Encode(from[:]), To: hexutil.Encode(to[:]), Create: c.to == nil, CreatesAccount: c.createsAccount,
		Input: hexutil.Encode(tx.Data()), Value: tx.Value(), GasLimit: int64(tx.Gas()), Result: c.result, Signed: signed,
	}
}

func expectAsSigned(t *testing.T, what string, got, want *types.Transaction, from common.Address) {
	t.Helper()
	sender, err := types.Sender(types.LatestSignerForChainID(big.NewInt(simnet.ChainID)), got)
	if err != nil || sender != from || got.Hash() != want.Hash() {
		gotJSON, _ := json.Marshal(got)
		wantJSON, _ := json.Marshal(want)
		t.Errorf("%s: signed by %s (%v), want %s\n got %s\nwant %s", what, sender, err, from, gotJSON, wantJSON)
	}
}

func TestGoRecoversTheSignerAndHashOfEveryType(t *testing.T) {
	t.Parallel()
	for _, version := range []simnet.Version{simnet.V0145, simnet.Current} {
		t.Run(version.String(), func(t *testing.T) {
			t.Parallel()
			key, err := crypto.HexToECDSA(strings.Repeat("5a", 32))
			if err != nil {
				t.Fatal(err)
			}
			from := crypto.PubkeyToAddress(key.PublicKey)
			mirror := harness.NewMirror(t)
			mirror.Speak(version)
			cases := signedCases(version, mirror.Node)
			var signed []*types.Transaction
			var toMine []simnet.Tx
			for nonce, c := range cases {
				tx := c.sign(t, key, uint64(nonce))
				signed, toMine = append(signed, tx), append(toMine, c.toMine(tx, from))
			}
			number := new(big.Int).SetUint64(mirror.Mine(toMine...).Number)

			// Each read has a relay of its own, so that neither answers from what the other found.
			block, err := goClientOf(t, harness.Serve(t, mirror)).BlockByNumber(t.Context(), number)
			if err != nil {
				t.Fatal(err)
			}
			if got := len(block.Transactions()); got != len(cases) {
				t.Fatalf("the block has %d transactions, want %d", got, len(cases))
			}
			client := goClientOf(t, harness.Serve(t, mirror))
			for i, c := range cases {
				expectAsSigned(t, c.name+", in its block", block.Transactions()[i], signed[i], from)
				tx, _, err := client.TransactionByHash(t.Context(), signed[i].Hash())
				if err != nil {
					t.Errorf("%s, by hash: %v", c.name, err)
					continue
				}
				expectAsSigned(t, c.name+", by hash", tx, signed[i], from)
			}
		})
	}
}

func goClientOf(t *testing.T, relay *harness.Relay) *ethclient.Client {
	t.Helper()
	client, err := ethclient.DialContext(t.Context(), relay.URL)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(client.Close)
	return client
}
