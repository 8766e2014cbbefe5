package mirror

import "slices"

// maxType is the highest type that an Ethereum transaction can have (EIP-2718).
const maxType = 0x7f

// resultRow is a result as it is decoded.
type resultRow struct {
	Result
	flaws
	Logs []logRow `json:"logs"`
}

func (r *resultRow) id() rowID { return identify(r.Timestamp, r.Hash, r.Result.Result, r.From) }

func (r *resultRow) valid() bool { return !r.blank() }

func (r *resultRow) blank() bool { return r.Timestamp == 0 && len(r.Hash) == 0 }

func (r *resultRow) inspect(c *Client, req request) {
	r.check(req)
	if r.Timestamp > c.latestPossible() {
		r.note("timestamp", r.Timestamp)
		r.Timestamp = 0
	}
	r.require("timestamp", r.Timestamp != 0)
	c.report(req.route, r)
}

func (r *resultRow) check(req request) {
	r.checkHash("hash", &r.Hash)
	r.require("hash", len(r.Hash) > 0)
	r.checkHash("block_hash", &r.BlockHash)
	r.checkOptional("block_number", &r.BlockNumber, maxQuantity)
	r.checkOptional("transaction_index", &r.TransactionIndex, maxTransactionIndex)
	r.checkQuantity("gas_limit", &r.GasLimit)
	r.checkQuantity("gas_used", &r.GasUsed)
	r.checkParties()
	r.checkOutcome()
	r.checkSignedFields()
	r.checkLogs()
	r.toWeibars(req.query.Has(unitParam))
}

func (r *resultRow) checkParties() {
	r.checkAddress("from", &r.From)
	r.checkAddress("to", &r.To)
	r.checkAddress("address", &r.Address)
	r.checkID("contract_id", &r.ContractID)
	for i := range r.Created {
		r.checkID("created_contract_ids", &r.Created[i])
	}
	r.Created = slices.DeleteFunc(r.Created, func(id EntityID) bool { return id == "" })
}

// checkOutcome lets the status and the result stand in for each other.
func (r *resultRow) checkOutcome() {
	name := &r.Result.Result
	r.checkName("result", name)
	r.require("result", *name != "")
	if r.Status != "0x0" && r.Status != "0x1" {
		r.note("status", r.Status)
		switch *name {
		case "SUCCESS", "FEE_SCHEDULE_FILE_PART_UPLOADED", "SUCCESS_BUT_MISSING_EXPECTED_OPERATION":
			r.Status = "0x1"
		default:
			r.Status = "0x0"
		}
	}
	if *name == "" && r.Succeeded() {
		*name = "SUCCESS"
	}
}

func (r *resultRow) checkSignedFields() {
	if r.Type > maxType {
		r.note("type", r.Type)
		r.Type = 0
	}
	for i := range r.AccessList {
		r.checkAddress("access_list", &r.AccessList[i].Address)
		r.checkWords("access_list", r.AccessList[i].StorageKeys)
	}
	for i := range r.Authorizations {
		r.checkAddress("authorization_list", &r.Authorizations[i].Address)
	}
}

// checkLogs checks the logs that come with a single result. They have no time of their own.
func (r *resultRow) checkLogs() {
	if r.Logs == nil {
		return
	}
	var rows []*logRow
	var places []place
	for i := range r.Logs {
		log := &r.Logs[i]
		log.check()
		for _, f := range log.found {
			r.note("logs."+f.field, f.excerpt)
		}
		if !log.blank() {
			rows, places = append(rows, log), append(places, log.place())
		}
	}
	guessIndexes(places, Position{Index: ResultIndex})
	r.Result.Logs = make([]Log, len(rows))
	for i, log := range rows {
		r.Result.Logs[i] = log.at(places[i].Position)
	}
}

func (r *resultRow) place() place {
	return place{Position: r.Position(), row: r, timeField: "timestamp", block: r.BlockNumber}
}

func (r *resultRow) at(p Position) Result {
	result := r.Result
	result.Timestamp = p.Time
	return result
}
