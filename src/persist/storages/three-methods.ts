import { type Task, run, wait } from '../task.js'
import type { Backend, KeyValueStorage } from './backend.js'

/** A storage that has `getItem`, `setItem` and `removeItem` alone, and so can't list its keys. */
export function connectThreeMethods(storage: KeyValueStorage, name: string): Backend {
  function* removeInOrder(suffixes: readonly string[]): Task {
    for (const suffix of suffixes) yield* wait(storage.removeItem(name + suffix))
  }
  return {
    sharing: 'single',
    get: (suffix) => storage.getItem(name + suffix),
    put: (suffix, text) => storage.setItem(name + suffix, text),
    remove: (suffixes) => run(removeInOrder(suffixes)),
  }
}
