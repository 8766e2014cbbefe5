package simnet

import (
	"cmp"
	"slices"
	"strings"
)

// feeCollector is the account that every fee goes to.
const feeCollector = "0.0.98"

// Credit changes one account's balance of HBAR or of a token. Names are as for
// [Tx.From], and become ids in a [MinedTx].
type Credit struct {
	Token   string // empty for HBAR
	Account string
	Amount  int64 // negative for the one who gives
}

// NFTTransfer moves one NFT. A mint has no Sender and a burn no Receiver. A
// change of treasury has the Serial -1.
type NFTTransfer struct {
	Token            string
	Serial           int64
	Sender, Receiver string
}

// Pay returns a transaction in which one account sends tinybars to another.
func Pay(from, to string, tinybars int64) Tx { return PayToken("", from, to, tinybars) }

// PayToken returns a transaction in which one account sends a fungible token to another.
func PayToken(token, from, to string, amount int64) Tx {
	return Tx{From: from, Credits: []Credit{{token, from, -amount}, {token, to, amount}}}
}

// SendNFT returns a transaction in which one account sends an NFT to another.
func SendNFT(token, from, to string, serial int64) Tx {
	return Tx{From: from, NFTs: []NFTTransfer{{token, serial, from, to}}}
}

// outsideEVM reports whether a transaction has a field that implies Synthetic.
func (tx Tx) outsideEVM() bool {
	return tx.Type != "" || tx.Message != nil || len(tx.Credits)+len(tx.NFTs) > 0
}

// settle names the parties to a transaction's transfers by id, and adds the
// logs that the importer makes up for them. A failed one moves only its fee.
func (c *chain) settle(tx *txRow) {
	credits, nfts := tx.Credits, tx.NFTs
	tx.Credits, tx.NFTs, tx.Logs = nil, nil, slices.Clip(tx.Logs)
	if tx.Result != success {
		return
	}
	id := func(k kind, name string) string {
		if name == "" {
			return ""
		}
		return c.ensure(k, name).ID
	}
	for _, credit := range credits {
		tx.Credits = append(tx.Credits, Credit{id(tokenKind, credit.Token), id(accountKind, credit.Account), credit.Amount})
	}
	tx.Logs = append(tx.Logs, c.fungibleLogs(tx.Credits)...)
	for _, nft := range nfts {
		nft = NFTTransfer{id(tokenKind, nft.Token), nft.Serial, id(accountKind, nft.Sender), id(accountKind, nft.Receiver)}
		tx.NFTs = append(tx.NFTs, nft)
		if nft.Serial >= 0 {
			topics := []string{TransferTopic, c.addressOf(nft.Sender), c.addressOf(nft.Receiver), Word(nft.Serial)}
			tx.Logs = append(tx.Logs, Log{Address: nft.Token, Topics: topics})
		}
	}
}

// fungibleLogs pairs those who give a token with those who get it. What is left
// over was minted or burned.
func (c *chain) fungibleLogs(credits []Credit) (logs []Log) {
	left := slices.DeleteFunc(slices.Clone(credits), func(credit Credit) bool { return credit.Token == "" })
	for i := range left {
		for j := range left {
			from, to := &left[i], &left[j]
			if amount := min(-from.Amount, to.Amount); from.Token == to.Token && amount > 0 {
				logs = append(logs, Transfer(to.Token, c.addressOf(from.Account), c.addressOf(to.Account), amount))
				from.Amount, to.Amount = from.Amount+amount, to.Amount-amount
			}
		}
	}
	for _, rest := range left {
		if rest.Amount > 0 {
			logs = append(logs, Transfer(rest.Token, ZeroAddress, c.addressOf(rest.Account), rest.Amount))
		} else if rest.Amount < 0 {
			logs = append(logs, Transfer(rest.Token, c.addressOf(rest.Account), ZeroAddress, -rest.Amount))
		}
	}
	return logs
}

// addressOf returns an account as a synthetic log names it: by its alias if it has one.
func (c *chain) addressOf(id string) string {
	if id == "" {
		return ZeroAddress
	}
	return c.mustFind(id).Address
}

func (tx *txRow) payerID() string {
	payer, _, _ := strings.Cut(tx.ID, "-")
	return payer
}

// charged is the fee as listed. Nobody pays for what the network itself made.
func (tx *txRow) charged() int64 {
	if tx.hederaNonce > 0 {
		return 0
	}
	return tx.fee()
}

// ledger returns a transaction's credits with its fee, one for each account and token.
func (tx *txRow) ledger() (all []Credit) {
	var fee []Credit
	if amount := tx.charged(); amount > 0 {
		fee = []Credit{{"", feeCollector, amount}, {"", tx.payerID(), -amount}}
	}
	for _, credit := range slices.Concat(fee, tx.Credits) {
		i := slices.IndexFunc(all, func(other Credit) bool { return other.Token == credit.Token && other.Account == credit.Account })
		if i < 0 {
			all = append(all, credit)
		} else {
			all[i].Amount += credit.Amount
		}
	}
	return all
}

// involves is the list's test of account.id and type, either of which may be
// absent. It does not look at NFTs.
func (tx *txRow) involves(accounts []string, direction string) bool {
	if direction == "" && (accounts == nil || slices.Contains(accounts, tx.payerID())) {
		return true
	}
	return slices.ContainsFunc(tx.ledger(), func(credit Credit) bool {
		return (accounts == nil || slices.Contains(accounts, credit.Account)) &&
			(direction == "" || strings.EqualFold(direction, "credit") == (credit.Amount > 0))
	})
}

func (tx *txRow) renderTransfers(into object) {
	hbar, tokens := []object{}, []object{}
	for _, credit := range tx.ledger() {
		o := object{"account": credit.Account, "amount": credit.Amount, "is_approval": false}
		if credit.Token == "" {
			hbar = append(hbar, o)
		} else {
			o["token_id"], tokens = credit.Token, append(tokens, o)
		}
	}
	into["transfers"], into["token_transfers"] = hbar, tokens
	into["nft_transfers"] = renderAll(tx.NFTs, func(nft NFTTransfer) object {
		return object{
			"is_approval": false, "token_id": nft.Token, "serial_number": nft.Serial,
			"sender_account_id": orNull(nft.Sender), "receiver_account_id": orNull(nft.Receiver),
		}
	})
}

// entityID is what the list names as a transaction's subject, or "".
func (tx *txRow) entityID() string {
	if tx.Refused || tx.Synthetic && tx.implied != accountCreation {
		return tx.Entity
	}
	return cmp.Or(tx.Entity, tx.receiver.ID)
}
