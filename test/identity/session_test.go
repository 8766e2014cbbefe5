package identity_test

import (
	"testing"
	"time"

	"subrelay/test/harness"
)

// expireSoon renews alice's token with one that is about to expire.
func expireSoon(t *testing.T, client *harness.Client) {
	t.Helper()
	harness.Eventually(t, "a token to arrive in its short life", func() bool {
		return client.Call("relay_authenticate", harness.Token(t, "alice", object{"exp": time.Now().Unix() + 2})).Error == nil
	})
}

func expectExpiry(t *testing.T, client *harness.Client, s *harness.Subscription) {
	t.Helper()
	notice := client.Next()
	expectError(t, notice, harness.CodeAborted, "the token has expired")
	expectError(t, notice, harness.CodeAborted, s.ID)
}

func TestSocketIsOneUsersForLife(t *testing.T) {
	t.Parallel()
	mirror, relay := serve(t)
	client := relay.Dial(t, bearer(harness.Token(t, "alice", nil)))
	owned := client.Subscribe("stored", store(t, client))

	expectError(t, client.Call("relay_authenticate", harness.Token(t, "bob", nil)), harness.CodeUnauthorized, "another user")
	expectError(t, client.Call("relay_authenticate", harness.Token(t, "alice", object{"group": "acme"})), harness.CodeUnauthorized, "another user")
	expectError(t, client.Call("relay_authenticate", "nonsense"), harness.CodeUnauthorized, "not a JWT")
	expectResult(t, client.Call("relay_authenticate", harness.Token(t, "alice", object{"roles": "new"})))
	mirror.Mine()
	owned.Next()

	expireSoon(t, client)
	expectExpiry(t, client, owned)
	expectError(t, client.Call("relay_authenticate", harness.Token(t, "bob", nil)), harness.CodeUnauthorized, "another user")
}

func TestExpiryAbortsOnlyWhatNeededTheToken(t *testing.T) {
	t.Parallel()
	mirror, relay := serve(t)
	client := relay.Dial(t)
	anonymous := client.Subscribe("stored", store(t, client))
	token := harness.Token(t, "alice", nil)
	expectResult(t, client.Call("relay_authenticate", token))
	record := store(t, client)
	owned, plain, elsewhere := client.Subscribe("stored", record), client.Subscribe("newHeads"), relay.Dial(t, bearer(token)).Subscribe("stored", record)

	expireSoon(t, client)
	expectExpiry(t, client, owned)
	mirror.Mine()
	for _, s := range []*harness.Subscription{anonymous, plain, elsewhere} {
		s.Next()
	}
	expectError(t, client.Call("eth_subscribe", "stored", record), harness.CodeUnknownSubscription, "")
	client.ExpectNothingElse()

	expectResult(t, client.Call("relay_authenticate", token))
	client.Subscribe("stored", record).Next()
}

func TestAuthRequired(t *testing.T) {
	t.Parallel()
	_, relay := serve(t, "AUTH_REQUIRED=true", "RPC_UPSTREAM_URL="+harness.NewMirror(t).URL)
	client := relay.Dial(t)
	expectAnonymous := func() {
		t.Helper()
		for _, method := range []string{
			"eth_subscribe", "relay_subscribe", "eth_blockNumber", "eth_getLogs", "eth_getBlockByNumber", "eth_getTransactionReceipt", "eth_call", "eth_getBalance",
			"relay_createSubscription", "relay_getSubscription", "relay_updateSubscription", "relay_deleteSubscription", "relay_listSubscriptions",
		} {
			expectError(t, client.Call(method), harness.CodeUnauthorized, "relay_authenticate")
			expectError(t, relay.Post(harness.Request(1, method)).Frame, harness.CodeUnauthorized, "Authorization")
		}
		for _, method := range []string{"eth_chainId", "eth_accounts", "net_version", "net_listening", "web3_clientVersion"} {
			expectResult(t, client.Call(method))
			expectResult(t, relay.Post(harness.Request(1, method)).Frame)
		}
	}
	expectAnonymous()

	token := harness.Token(t, "alice", nil)
	expectResult(t, relay.Post(harness.Request(1, "eth_blockNumber"), bearer(token)).Frame)
	expectResult(t, client.Call("relay_authenticate", token))
	expectResult(t, client.Call("eth_blockNumber"))
	heads := client.Subscribe("newHeads")

	expireSoon(t, client)
	expectExpiry(t, client, heads)
	expectAnonymous()
}
