/** An error whose message is written for the person at the screen. No other error's message is ever shown. */
export class PlainError extends Error {}
