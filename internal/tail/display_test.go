package tail

import (
	"encoding/json"
	"strings"
	"testing"
	"time"
)

func TestTablesOfNativeEvents(t *testing.T) {
	const at = `"consensusTimestamp":"1700000000.000000001",`
	const message, transaction = "TIME SEQUENCE PAYER MESSAGE", "TIME TYPE RESULT PAYER TRANSFERS"
	for _, test := range []struct {
		typ                 Type
		event, heading, row string
	}{
		{TopicMessages, `"sequenceNumber":7,"payerAccountId":"0.0.5","text":"a\u001b[2J\nb"`, message, "7 0.0.5 a\ufffd[2J\ufffdb"},
		{TopicMessages, `"sequenceNumber":9,"payerAccountId":"0.0.5","message":"//4=","missing":1`, message, "9 0.0.5 (after 1 missing) 2 bytes"},
		{
			Transactions, `"type":"CRYPTOTRANSFER","result":"SUCCESS","payer":"0.0.5",
			"transfers":[` + strings.Repeat(`{"account":"0.0.5","amount":"-1"},`, 5) + `{"account":"0.0.6","amount":"5"}],
			"tokenTransfers":[{"tokenId":"0.0.8","account":"0.0.6","amount":"3"}],
			"nftTransfers":[{"tokenId":"0.0.9","serialNumber":"2","sender":null,"receiver":"0.0.6"}]`,
			transaction, "CRYPTOTRANSFER SUCCESS 0.0.5 0.0.6=0.0.9#2 0.0.6=3(0.0.8) " + strings.Repeat("0.0.5=-1 ", 4) + "+2 more",
		},
	} {
		d := Display{Table: true}
		got := strings.Join(strings.Fields(d.format(test.typ, json.RawMessage("{"+at+test.event+"}"))), " ")
		if want := test.heading + " " + time.Unix(1700000000, 0).Format("Jan 2 15:04:05 ") + test.row; got != want {
			t.Errorf("\n got %s\nwant %s", got, want)
		}
	}
}
