// The part of the Redux DevTools extension's interface that the bridge uses.

/** The monitor's history. `computedStates` runs parallel to `stagedActionIds`. */
export interface LiftedState {
  readonly computedStates: readonly { readonly state: unknown }[]
  readonly stagedActionIds: readonly number[]
  readonly currentStateIndex: number
  readonly nextActionId: number
}

export type Command =
  | { readonly type: 'JUMP_TO_STATE'; readonly index: number }
  | { readonly type: 'JUMP_TO_ACTION'; readonly actionId: number }
  | { readonly type: 'COMMIT' | 'RESET' | 'ROLLBACK' }
  | { readonly type: 'IMPORT_STATE'; readonly nextLiftedState?: LiftedState }
  | { readonly type: 'PAUSE_RECORDING'; readonly status: boolean }

interface Message {
  readonly type: string
  readonly payload?: Command
  /** With a jump or a revert, the monitor's copy of that line's state, as JSON. */
  readonly state?: string | undefined
}

export interface Connection {
  init(state: unknown, lifted?: { isPaused: boolean }): void
  /** With `null` for an action, it replaces the monitor's history. */
  send(action: unknown, state: unknown): void
  subscribe(listener: (message: Message) => void): (() => void) | undefined
  unsubscribe(): void
  error(message: string): void
}

export interface ReduxExtension {
  connect(options: object): Connection
}

/** Skipping, reordering and dispatching need reducers to run again, and a recipe can't be. */
export const FEATURES = {
  pause: true,
  jump: true,
  export: true,
  // With `true`, the monitor would replace its history by itself, and its ids would no longer be ours.
  import: 'custom',
  lock: false,
  persist: false,
  skip: false,
  reorder: false,
  dispatch: false,
  sync: false,
  test: false,
}

export function isLiftedState(value: LiftedState | undefined): value is LiftedState {
  const { computedStates: states, stagedActionIds: ids, currentStateIndex, nextActionId } = value ?? {}
  return (
    Array.isArray(states) &&
    Array.isArray(ids) &&
    states.length === ids.length &&
    Number.isInteger(nextActionId) &&
    Number.isInteger(currentStateIndex) &&
    currentStateIndex! in states &&
    states.every((computed) => 'state' in Object(computed))
  )
}
