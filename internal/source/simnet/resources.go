package simnet

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
)

const (
	notApplicable     = "NOT_APPLICABLE"
	maxEmbeddedTokens = 1000
)

// withAccount answers for the account in the path. Contracts count as accounts.
func (c *call) withAccount(then func(*entity) answer) answer {
	if canonical(c.arg) == "" {
		return invalid("idOrAliasOrEvmAddress")
	}
	e := c.find(c.arg)
	if e == nil || e.kind == tokenKind || e.kind == topicKind || e.Deleted && isEVMAddress(c.arg) {
		return notFound()
	}
	return then(e)
}

func (e *entity) tokens() []*entity {
	return slices.SortedFunc(maps.Keys(e.holdings), func(a, b *entity) int { return cmp.Compare(a.number, b.number) })
}

func (c *call) getAccount() answer {
	return c.withAccount(func(e *entity) answer {
		balances, transactions := []object{}, []object{}
		for _, token := range e.tokens()[:min(len(e.holdings), maxEmbeddedTokens)] {
			balances = append(balances, object{"token_id": token.ID, "balance": e.holdings[token].balance})
		}
		if !strings.EqualFold(c.query.last("transactions"), "false") {
			transactions = c.recentTransactions(e)
		}
		return found(withNulls(object{
			"account":           e.ID,
			"balance":           object{"balance": e.Balance, "timestamp": e.modified.String(), "tokens": balances},
			"created_timestamp": e.created.String(),
			"decline_reward":    false,
			"deleted":           e.Deleted,
			"ethereum_nonce":    e.Nonce,
			"evm_address":       e.Address,
			"links":             object{"next": nil},
			"memo":              e.Memo,
			"pending_reward":    0,
			"transactions":      transactions,
		}, `alias auto_renew_period expiry_timestamp key max_automatic_token_associations
			receiver_sig_required stake_period_start staked_account_id staked_node_id`))
	})
}

func (c *call) listAccountTokens() answer {
	return c.withAccount(func(e *entity) answer {
		q := c.query
		if q.last("order") == "" { // the one list that ascends by default
			q = q.add("order", "asc")
		}
		ids := q.bounds("token.id")
		rows, full := page(q, e.tokens(), func(token *entity) bool { return ids.allows(token.number) })
		next := ""
		if full {
			next = c.link(q.resume("token.id", rows[len(rows)-1].ID, false))
		}
		return list("tokens", rows, func(token *entity) object {
			return object{
				"automatic_association": false,
				"balance":               e.holdings[token].balance,
				"created_timestamp":     e.holdings[token].created.String(),
				"decimals":              token.Decimals,
				"freeze_status":         notApplicable,
				"kyc_status":            notApplicable,
				"token_id":              token.ID,
			}
		}, next)
	})
}

func (c *call) getToken() answer {
	if canonical(c.arg) == "" || isEVMAddress(c.arg) {
		return invalid("tokenid")
	}
	e := c.find(c.arg)
	if e == nil || e.kind != tokenKind {
		return notFound()
	}
	return found(withNulls(object{
		"created_timestamp":   e.created.String(),
		"custom_fees":         object{"created_timestamp": e.created.String(), "fixed_fees": []object{}, "fractional_fees": []object{}},
		"decimals":            strconv.Itoa(e.Decimals),
		"deleted":             e.Deleted,
		"freeze_default":      false,
		"initial_supply":      strconv.FormatInt(e.initialSupply, 10),
		"max_supply":          strconv.FormatInt(math.MaxInt64, 10),
		"memo":                e.Memo,
		"metadata":            "",
		"modified_timestamp":  e.modified.String(),
		"name":                e.Name,
		"pause_status":        notApplicable,
		"supply_type":         "INFINITE",
		"symbol":              e.Symbol,
		"token_id":            e.ID,
		"total_supply":        strconv.FormatInt(e.Supply, 10),
		"treasury_account_id": orNull(e.Treasury),
		"type":                "FUNGIBLE_COMMON",
	}, `admin_key auto_renew_account auto_renew_period expiry_timestamp fee_schedule_key
		freeze_key kyc_key metadata_key pause_key supply_key wipe_key`))
}

func (c *call) getContract() answer {
	if canonical(c.arg) == "" {
		return invalid("contractid")
	}
	e := c.find(c.arg)
	for e != nil && int64(e.created) > c.query.bounds("timestamp").high {
		if !isEVMAddress(c.arg) {
			return notFound()
		}
		e = e.replaces
	}
	if e == nil || e.kind != contractKind {
		return notFound()
	}
	return found(withNulls(object{
		"bytecode":          "0x",
		"contract_id":       e.ID,
		"created_timestamp": e.created.String(),
		"deleted":           e.Deleted,
		"evm_address":       e.Address,
		"memo":              e.Memo,
		"nonce":             e.Nonce,
		"runtime_bytecode":  "0x6080",
		"timestamp":         object{"from": e.created.String(), "to": nil},
	}, `admin_key auto_renew_account auto_renew_period expiration_timestamp file_id
		max_automatic_token_associations obtainer_id permanent_removal proxy_account_id`))
}
