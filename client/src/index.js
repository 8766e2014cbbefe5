export { RelayError } from "./errors.js";
export { ResumingSocket } from "./socket.js";
export { subscribe } from "./subscribe.js";
