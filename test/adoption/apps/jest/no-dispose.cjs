// Makes Node like a browser that has no `Symbol.dispose`. Its own can't be deleted.
const Native = Symbol
const { dispose: _, ...members } = Object.getOwnPropertyDescriptors(Native)
globalThis.Symbol = Object.defineProperties((description) => Native(description), members)
