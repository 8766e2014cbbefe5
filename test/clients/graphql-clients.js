// Usage: node graphql-clients.js CLIENT URL TOKEN QUERY...
// Runs the queries at once with one GraphQL client, and prints what each is told.
import { ApolloClient, InMemoryCache, gql } from "@apollo/client";
import { GraphQLWsLink } from "@apollo/client/link/subscriptions";
import { createClient as createSSEClient } from "graphql-sse";
import { createClient } from "graphql-ws";
import { SubscriptionClient } from "subscriptions-transport-ws";
import WebSocket from "ws";

Object.assign(globalThis, { WebSocket }); // Apollo reads it, and Node.js 20 has none

const [name, url, token, ...queries] = process.argv.slice(2);
const authorization = `Bearer ${token}`;
const socket = () => createClient({ url, webSocketImpl: WebSocket, connectionParams: { authorization }, retryAttempts: 0 });

/** @typedef {{next(value: any): void, error(error: any): void, complete(): void}} Sink */
/** @type {Record<string, () => (query: string, sink: Sink) => unknown>} */
const clients = {
  "graphql-ws"() {
    const client = socket();
    return (query, sink) => client.subscribe({ query }, sink);
  },
  "subscriptions-transport-ws"() {
    const client = new SubscriptionClient(url, { connectionParams: { authorization } }, WebSocket);
    return (query, sink) => client.request({ query }).subscribe(sink);
  },
  "graphql-sse"() {
    const client = createSSEClient({ url: url.replace("ws", "http"), headers: { authorization }, retryAttempts: 0 });
    return (query, sink) => client.subscribe({ query }, sink);
  },
  apollo() {
    const client = new ApolloClient({ link: new GraphQLWsLink(socket()), cache: new InMemoryCache(), devtools: { enabled: false } });
    return (query, sink) => client.subscribe({ query: gql(query) }).subscribe(sink);
  },
};

const subscribe = clients[name]();
queries.forEach((query, i) =>
  subscribe(query, {
    next: (result) => console.log(i, "next", JSON.stringify(result)),
    error: (error) => console.log(i, "error", JSON.stringify(error)),
    complete: () => console.log(i, "complete"),
  }),
);
