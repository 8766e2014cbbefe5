package main

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
)

// stamp is the data of every log. It lets a subscriber check its notifications
// without decoding them, or knowing what else was mined.
type stamp struct {
	block   uint32 // counted from the first that the trial mined
	filter  filter // the one that selects the log, beside everything
	serial  uint32 // its place among that filter's logs
	overall uint32 // its place among all logs
}

func (s stamp) String() string {
	return fmt.Sprintf("0x%032x%08x%08x%08x%08x", 0, s.block, s.filter, s.serial, s.overall)
}

// scan finds the subscription's id and the log's stamp in a notification.
func scan(message []byte) (id []byte, s stamp, ok bool) {
	_, rest, _ := bytes.Cut(message, []byte(`"subscription":"`))
	id, rest, _ = bytes.Cut(rest, []byte(`"`))
	s, ok = stampIn(rest)
	return id, s, ok
}

// stampIn finds the stamp of the first log in some JSON.
func stampIn(text []byte) (s stamp, ok bool) {
	_, data, _ := bytes.Cut(text, []byte(`data":"0x`))
	var raw [16]byte
	if len(data) < 64 {
		return s, false
	}
	_, err := hex.Decode(raw[:], data[32:64])
	field := func(i int) uint32 { return binary.BigEndian.Uint32(raw[4*i:]) }
	return stamp{field(0), filter(field(1)), field(2), field(3)}, err == nil
}

// checker holds one subscription to the promise: every log of its filter that
// is mined after the reply, once and in order. It may begin with earlier ones.
type checker struct {
	filter filter
	next   uint32 // the serial that is due
	begun  bool
}

// see checks the next notification.
func (c *checker) see(s stamp) error {
	if c.filter == everything {
		s.filter, s.serial = everything, s.overall
	}
	switch {
	case s.filter != c.filter:
		return fmt.Errorf("filter %d got a log of filter %d", c.filter, s.filter)
	case s.serial > c.next:
		return fmt.Errorf("filter %d got log %d before log %d: lost or reordered", c.filter, s.serial, c.next)
	case s.serial < c.next && c.begun:
		return fmt.Errorf("filter %d got log %d after log %d: repeated or reordered", c.filter, s.serial, c.next-1)
	}
	c.next, c.begun = s.serial+1, true
	return nil
}

// complete checks that nothing is missing at the end, given how many logs the filter has had.
func (c *checker) complete(mined uint32) error {
	if c.next != mined {
		return fmt.Errorf("filter %d never got log %d of %d: lost", c.filter, c.next, mined)
	}
	return nil
}
