// What other middleware need, so that they see what they would see without `guarded`.
import type { Api, SetState } from './types.js'

/** zundo records each `set` as it returns, and one that has joined a transaction may yet be rolled back. */
export class Tracking {
  private readonly api: Api
  private isPaused = false

  constructor(api: Api) {
    this.api = api
  }

  pause(): void {
    const zundo = this.api.temporal?.getState()
    if (!zundo?.isTracking) return
    this.isPaused = true
    zundo.pause()
  }

  resume(): void {
    if (!this.isPaused) return
    this.isPaused = false
    this.api.temporal!.getState().resume()
  }
}

/**
 * `devtools` names an action after the function that called its `set`, which would be one of ours. Gives a way to call it
 * from a function with the name of our own caller.
 * @param stack Of an error that was made in our `set`.
 */
export function asCaller(stack = ''): (set: SetState, ...args: Parameters<SetState>) => unknown {
  const name = stack.split('\n')[2]?.trim().split(' ').slice(1).at(-2) ?? ''
  return Object.defineProperty((set: SetState, ...args: Parameters<SetState>) => set(...args), 'name', { value: name })
}

/**
 * Calls `initialize`, and gives the `set` that `ssrSafe` has put on the store, if it has. That one only throws. It is known by its
 * message, since a trial call would be a write to any other middleware.
 */
export function withSsrSet<T>(api: Api, outer: SetState[], initialize: () => T): [T, SetState | undefined] {
  // A middleware further inside may wrap it, so each assignment counts.
  const sets = [...outer, api.setState]
  const define = (field: PropertyDescriptor) => Object.defineProperty(api, 'setState', field)
  define({ get: () => sets.at(-1), set: (set: SetState) => sets.push(set) })
  try {
    return [initialize(), sets.find((set) => String(set).includes('Cannot set state of Zustand store in SSR'))]
  } finally {
    define({ value: sets.at(-1), writable: true })
  }
}
