package main

import (
	"bytes"
	"errors"
	"fmt"
	"log"
	"net/http"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"golang.org/x/sync/errgroup"

	"subrelay/test/harness"
)

const users, usersPerIP, published = 10_000, 100, 1000

func resource(kind, id string) string {
	return fmt.Sprintf(`["resource",{"resourceType":%q,"resourceId":%q}]`, kind, id)
}

// subscribeToKnown has the relay read a large resource, and then fills a socket
// with subscriptions to it, so that all their snapshots are due at once.
func subscribeToKnown(h hog, id func(i int) string) {
	h.listening(1, func(l *line, _ int) { l.send(request(0, "eth_subscribe", resource("document", id(0)))) })
	h.deaf(1, func(l *line, _ int) {
		if h.pause(3 * pollInterval) {
			l.send(subscribeAll(func(i int) string { return resource("document", id(i)) }))
		}
	})
}

// sameDocument subscribes 1,000 times in one call to a resource of 900 kB.
func sameDocument(h hog) { subscribeToKnown(h, func(int) string { return "0.0.1" }) }

// spelledDocument does so by 1,000 spellings of one address.
func spelledDocument(h hog) {
	letters := strings.NewReplacer("0", "a", "1", "A")
	subscribeToKnown(h, func(i int) string { return "0x" + letters.Replace(fmt.Sprintf("%040b", h.unique(i))) })
}

// differentDocuments watches 2,000 resources of 900 kB, and reads their snapshots.
func differentDocuments(h hog) {
	const sockets, each = 20, 100
	h.listening(sockets, func(l *line, socket int) {
		l.send(request(0, "relay_subscribe", "["+list(each, func(i int) string {
			return resource("document", fmt.Sprint("0.0.", h.unique(i*sockets+socket)))
		})+"]"))
	})
}

// differentAccounts watches 2,000 resources that are polled from the mirror node's budget.
func differentAccounts(h hog) {
	h.listening(fullSockets, func(l *line, socket int) {
		l.send(subscribeAll(func(i int) string { return resource("account", fmt.Sprint("0.0.", h.unique(socket*perSocket+i))) }))
	})
}

// publishToUsers connects 10,000 users who each may hear their own invoices.
// It then publishes 1,000 events at once, every two seconds.
func publishToUsers(h hog) {
	var dialing errgroup.Group
	dialing.SetLimit(dialers)
	for user := range users {
		dialing.Go(func() error { return hog{h.mob, user / usersPerIP}.signIn(user) })
	}
	if err := dialing.Wait(); err != nil {
		h.trial.fail(err)
	}
	events := []byte("[" + list(published, func(i int) string {
		return fmt.Sprintf(`{"event":"UPDATE","resourceType":"invoice","resourceId":"%d","state":{"customerId":"user%d"}}`, i, i*users/published)
	}) + "]")
	h.running.Go(func() {
		for wait := pollInterval; h.pause(wait); wait = blockTime {
			began := time.Now()
			if err := h.publish(events); err != nil && h.ctx.Err() == nil {
				h.trial.fail(err)
			}
			log.Printf("  publishing %d events to %d users took %v", published, users, time.Since(began).Round(time.Millisecond))
		}
	})
}

func (h hog) signIn(user int) error {
	token, err := jwt.NewWithClaims(jwt.SigningMethodHS256, jwt.MapClaims{"sub": fmt.Sprint("user", user)}).SignedString([]byte(harness.Secret))
	if err != nil {
		return err
	}
	header := forwardedFor(h.ip())
	header.Set("Authorization", "Bearer "+token)
	l, err := h.dial(header)
	if err != nil {
		return err
	}
	defer time.AfterFunc(patience, h.stop).Stop()
	if !l.ask("eth_subscribe", `["resource",{"resourceType":"invoice"}]`, new(string)) {
		return errors.New("a user could not subscribe")
	}
	return nil
}

func (m *mob) publish(events []byte) error {
	post, err := http.NewRequestWithContext(m.ctx, http.MethodPost, "http://"+m.trial.server.addr("metrics")+"/v1/events", bytes.NewReader(events))
	if err != nil {
		return err
	}
	post.Header.Set("Authorization", "Bearer "+adminToken)
	resp, err := http.DefaultClient.Do(post)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		return fmt.Errorf("publishing: %s", resp.Status)
	}
	return nil
}
