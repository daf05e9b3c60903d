// Junk that takes up the rest of localStorage, as another app on the same origin might.
import { createStore } from 'zustand'

const PREFIX = 'envelopes-demo-junk.'
/** In characters. With its halves, it adds up to more than a browser allows. */
const LARGEST_PIECE = 2 ** 23

function fillerKeys(): string[] {
  try {
    return Object.keys(localStorage).filter((key) => key.startsWith(PREFIX))
  } catch {
    // A browser that blocks storage throws here.
    return []
  }
}

/** Read from the storage, so that the way out is still offered after a reload, and in other tabs. */
export const hasFiller = createStore(() => fillerKeys().length > 0)
const refresh = () => hasFiller.setState(fillerKeys().length > 0)
window.addEventListener('storage', refresh)

export function addFiller(): void {
  for (let length = LARGEST_PIECE; length >= 1; length /= 2) {
    try {
      localStorage.setItem(PREFIX + length, 'x'.repeat(length))
    } catch {
      // Too long, but the next piece may fit.
    }
  }
  refresh()
}

export function removeFiller(): void {
  for (const key of fillerKeys()) localStorage.removeItem(key)
  refresh()
}
