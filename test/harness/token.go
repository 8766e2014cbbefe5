package harness

import (
	"maps"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

// Secret is the AUTH_JWT_SECRET that [Token] signs with.
const Secret = "a secret that only the tests know"

// Token returns a user's token for an hour. Claims add to it, or replace "exp".
func Token(t testing.TB, user string, claims map[string]any) string {
	t.Helper()
	all := jwt.MapClaims{"sub": user, "exp": time.Now().Add(time.Hour).Unix()}
	maps.Copy(all, claims)
	token, err := jwt.NewWithClaims(jwt.SigningMethodHS256, all).SignedString([]byte(Secret))
	if err != nil {
		t.Fatal(err)
	}
	return token
}
