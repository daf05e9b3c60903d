import { act, renderHook } from '@testing-library/react'
import { useTransaction } from 'mutguard/react'
import { deferred, sleep } from '../support/time.js'

/** Renders the hook. Its functions come wrapped in act(), and its fields are always the latest. */
export function mount(sourceFor, options?, initialProps?) {
  const view = renderHook((props) => useTransaction(sourceFor(props), options), { initialProps })
  const inAct =
    (name) =>
    (...args) => {
      let result
      act(() => void (result = view.result.current[name](...args)))
      return result
    }
  const own = {
    ...view,
    ...Object.fromEntries(['edit', 'set', 'rollback', 'resolve'].map((name) => [name, inAct(name)])),
    startCommit: inAct('commit'),
    commit: () => act(() => view.result.current.commit()),
  }
  return new Proxy(own, { get: (_, name) => own[name] ?? view.result.current[name] })
}

/** Makes each save wait until the test ends it. */
export function slowStorage(store) {
  const saves = []
  store.use({ save: () => saves[saves.push(deferred()) - 1].promise })
  const end = (settle) => act(async () => (settle(saves.shift()), await sleep()))
  return { succeed: () => end((save) => save.resolve()), fail: () => end((save) => save.reject(new Error('disk'))) }
}
