// Package relay is the registry of subscriptions: who has which, and for how long.
//
// A transport opens a [Client] for each peer, and gives each subscription a
// receiver or a [Sink]. The relay counts the subscription against the limits, puts
// it in the group of those whose params have the same key, and has it join the
// source of its type. Results go from there straight to the receiver.
//
// A subscription ends once: by its client, by its token, by its age or by its
// source. In the last three ways it is an abort, and the client is told why.
//
// The relay knows nothing of what the events are. Its types, and the methods that
// go with them, are the parts that [Config.Parts] returns.
//
// One lock guards the registry. Nothing that waits is done under it, and neither a
// source nor a receiver is called under it.
package relay
