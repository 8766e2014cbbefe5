package cluster

import (
	"context"
	"errors"
	"time"

	"github.com/redis/go-redis/v9"
)

const (
	readWait  = time.Second // for an entry, in one read
	noWait    = -1
	readCount = 64
	retryRead = 100 * time.Millisecond

	// streamLife is how long a stream outlives the last relay that used it.
	streamLife = time.Hour
)

// entry is one entry of a Redis Stream.
type entry struct {
	id, from, after string
	body            []byte
}

// read returns the next entries of a stream, or none after a wait.
func (f *Fleet) read(ctx context.Context, key, after string, wait time.Duration) ([]entry, error) {
	return call(ctx, f, readWait+Patient, func(ctx context.Context, r redis.Cmdable) (entries []entry, err error) {
		streams, err := r.XRead(ctx, &redis.XReadArgs{Streams: []string{key, after}, Count: readCount, Block: wait}).Result()
		if errors.Is(err, redis.Nil) {
			return nil, nil
		}
		for _, stream := range streams {
			for _, message := range stream.Messages {
				from, _ := message.Values["from"].(string)
				after, _ := message.Values["after"].(string)
				body, _ := message.Values["body"].(string)
				entries = append(entries, entry{message.ID, from, after, []byte(body)})
			}
		}
		return entries, err
	})
}

// awaitRetry waits after a read that has failed.
func awaitRetry(ctx context.Context) {
	select {
	case <-time.After(retryRead):
	case <-ctx.Done():
	}
}
