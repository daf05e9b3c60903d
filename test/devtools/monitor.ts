// A stand-in for the browser extension. The history is kept by the real Redux DevTools reducer, which numbers the
// actions and applies maxAge, and all that travels is serialized as the extension does it, with the real jsan.
import { ActionCreators, instrument } from '@redux-devtools/instrument'
import jsan from 'jsan'
import { legacy_createStore } from 'redux'
import { vi } from 'vitest'
import { sleep } from '../support/time.js'

function connect(config) {
  config.instanceId ??= 1
  const listeners = new Set()
  const wire = []
  const carry = (value) => jsan.parse(wire[wire.push(JSON.stringify(value)) - 1])
  const states = new WeakMap()
  let history, isPaused, showsPause

  function begin(state) {
    const reducer = (last = state, action) => (states.has(action) ? states.get(action) : last)
    history = legacy_createStore(reducer, instrument(undefined, { maxAge: config.maxAge })).liftedStore
  }

  async function tell(payload, state?) {
    if (payload.type === 'PAUSE_RECORDING') isPaused = showsPause = payload.status
    for (const listener of listeners)
      listener({ type: 'DISPATCH', payload, state: jsan.stringify(state, null, null, true) })
    await sleep()
  }

  const lifted = () => history.getState()
  const monitor = {
    config,
    listeners,
    errors: [],
    /** The action types that the filter in the extension's settings drops. */
    hidden: [],
    wire,
    tell,
    showsPause: () => !!showsPause,
    actions: () => lifted().stagedActionIds.map((id) => lifted().actionsById[id].action),
    types: () => monitor.actions().map(({ type }) => type),
    states: () => lifted().computedStates.map(({ state }) => state),
    slideTo: (index) => tell(ActionCreators.jumpToState(index), monitor.states()[index]),
    jumpTo: (index) => tell(ActionCreators.jumpToAction(lifted().stagedActionIds[index]), monitor.states()[index]),
    press: (button, ...args) => tell(ActionCreators[button](...args), monitor.states()[0]),
    exportFile: () => jsan.stringify(lifted()),
    importFile: (text) => tell({ type: 'IMPORT_STATE', nextLiftedState: jsan.parse(text) }),
  }
  const connection = {
    init(state, extra) {
      begin(carry(state))
      showsPause = extra?.isPaused
    },
    send(action, state) {
      if (isPaused || monitor.hidden.includes(action?.type)) return
      if (!action) return void history.dispatch(ActionCreators.importState(carry(state), true))
      const received = carry(action.action ?? action)
      states.set(received, carry(state))
      history.dispatch(ActionCreators.performAction(received))
    },
    subscribe: (listener) => void listeners.add(listener),
    unsubscribe: () => listeners.clear(),
    error: (message) => monitor.errors.push(carry(message)),
  }
  return { monitor, connection }
}

/** Installs the extension. Gives the list of monitors, one for each store that connects. */
export function installExtension() {
  const monitors = []
  vi.stubGlobal('__REDUX_DEVTOOLS_EXTENSION__', {
    connect(config) {
      const { monitor, connection } = connect(config)
      monitors.push(Object.assign(monitor, { connection }))
      return connection
    },
  })
  return monitors
}
