// Junk that takes up the rest of localStorage, as another app on the same origin might.
import { createStore } from 'zustand'

const KEY = 'envelopes-demo-filler'
/** In characters, and more than any browser allows. */
const TOO_LARGE = 2 ** 24

function isStored(): boolean {
  try {
    return localStorage.getItem(KEY) !== null
  } catch {
    // A browser that blocks storage throws here.
    return false
  }
}

/** Read from the storage, so that the way out is still offered after a reload, and in other tabs. */
export const hasFiller = createStore(isStored)
window.addEventListener('storage', ({ key }) => (key === KEY || key === null) && hasFiller.setState(isStored()))

export function addFiller(): void {
  // A binary search for the longest text that fits.
  let length = 0
  for (let step = TOO_LARGE / 2; step >= 1; step /= 2) {
    try {
      localStorage.setItem(KEY, 'x'.repeat(length + step))
      length += step
    } catch {
      // Too long: try half the step.
    }
  }
  hasFiller.setState(isStored())
}

export function removeFiller(): void {
  localStorage.removeItem(KEY)
  hasFiller.setState(false)
}
