import { requireArgument } from '../errors.js'
import type { Extensible } from '../index.js'
import { currentWindow, globalNamed } from '../platform.js'
import type { Redact } from '../value/patterns.js'
import { attachDevtool, requireStore } from './attach.js'
import { type Classes, checkClasses } from './portable.js'
import { ReduxBridge } from './redux-bridge.js'
import { FEATURES, type ReduxExtension } from './redux-protocol.js'
import { secretsOf } from './secrets.js'

const EXTENSION = '__REDUX_DEVTOOLS_EXTENSION__'

export interface ReduxDevtoolsOptions {
  /** The store's name in the monitor. The page's title by default. */
  name?: string | undefined
  /** How many lines the monitor keeps. 50 by default. */
  maxAge?: number | undefined
  /** Sends the call stack of each commit, for the monitor's Trace tab. */
  trace?: boolean | undefined
  /** Paths to hide, here and in the store's other devtools. */
  redact?: Redact | undefined
  /** Classes by name, as `persist` takes them, so that an import can bring their instances back. */
  classes?: Classes
}

/** The commit's own frames come first, and would fill the extension's default of 10. */
const TRACE_LIMIT = 30

/**
 * Shows commits, refusals and leaks in the Redux DevTools extension, and follows its time travel. Without the
 * extension it does nothing.
 * @example connectReduxDevtools(store, { name: 'bank', redact: ['session.token'] })
 */
export function connectReduxDevtools<T>(store: Extensible<T>, options: ReduxDevtoolsOptions = {}): { dispose(): void } {
  const source = requireStore(store, options, 'connectReduxDevtools()')
  const { name, maxAge = 50, trace = false, redact, classes } = options
  checkClasses(classes)
  requireArgument(
    Number.isInteger(maxAge) && maxAge > 1,
    `maxAge must be a number of lines, 2 or more, not ${String(maxAge)}.`,
  )
  let bridge: ReduxBridge | undefined
  const extension = attachDevtool(source, redact, { record: (record) => bridge?.record(record) })
  const cleanups = [extension.dispose]
  const dispose = () => cleanups.splice(0).forEach((cleanup) => cleanup())

  const page = currentWindow() as Record<string, ReduxExtension | undefined> | undefined
  const devtools = page ? page[EXTENSION] : globalNamed<ReduxExtension>(EXTENSION)
  if (!devtools) {
    dispose()
    return { dispose }
  }
  try {
    // A new object each time, since `connect` writes the instance's id into it.
    const connection = devtools.connect({ name, maxAge, trace, traceLimit: TRACE_LIMIT, features: { ...FEATURES } })
    const connected = (bridge = new ReduxBridge(source, extension, connection, maxAge, classes))
    const { listeners } = secretsOf(source)
    cleanups.push(() => {
      listeners.delete(connected.restart)
      connected.stop()
      connection.unsubscribe()
    })
    listeners.add(connected.restart)
    connection.subscribe(({ type, payload, state }) => type === 'DISPATCH' && payload && connected.obey(payload, state))
    connected.restart()
  } catch (error) {
    extension.report(error)
    dispose()
  }
  return { dispose }
}
