// The ways in which a browser's IndexedDB fails, on fake-indexeddb.
import 'fake-indexeddb/auto'
import { vi } from 'vitest'
import { done } from '../tabs.js'

/** Chromium keeps a value of this size in a file of its own. */
const LARGE_VALUE = 64 * 1024

/** Passes each request's operation through `around(operation, transaction)`. What that throws is the request's error. */
function aroundRequests(around) {
  const original = IDBTransaction.prototype._execRequestAsync
  const spy = vi.spyOn(IDBTransaction.prototype, '_execRequestAsync').mockImplementation(function (request) {
    return original.call(this, { ...request, operation: () => around(request.operation, this) })
  })
  return () => spy.mockRestore()
}

const failingRequests = (modes, message) => () =>
  aroundRequests((operation, { mode }) => {
    if (modes.includes(mode)) throw new DOMException(message, 'UnknownError')
    return operation()
  })

/** Each request succeeds, and then the transaction aborts where it would have completed. */
const failingCommits = (name) => () => {
  const original = IDBTransaction.prototype._start
  const spy = vi.spyOn(IDBTransaction.prototype, '_start').mockImplementation(function () {
    const isThrough = this._requests.every(({ request }) => request.readyState === 'done')
    const hasWritten = this._rollbackLog.length > 0 && this.mode === 'readwrite' && this._state !== 'finished'
    return isThrough && hasWritten ? this._abort(name) : original.call(this)
  })
  return () => spy.mockRestore()
}

function closingConnection() {
  const spy = vi.spyOn(IDBDatabase.prototype, 'transaction').mockImplementation(() => {
    const message = "Failed to execute 'transaction' on 'IDBDatabase': The database connection is closing."
    throw new DOMException(message, 'InvalidStateError')
  })
  return () => spy.mockRestore()
}

/** Each begins an outage, and gives the function that ends it. */
const OUTAGES = [
  closingConnection,
  failingCommits('UnknownError'),
  failingCommits('QuotaExceededError'),
  failingRequests(
    ['readonly', 'readwrite'],
    'Connection to Indexed Database server lost. Refresh the page to try again',
  ),
  failingRequests(['readwrite'], 'An internal error was encountered in the Indexed Database server'),
  failingRequests(['readonly'], 'An internal error was encountered in the Indexed Database server'),
]

const loseLargeValues = () =>
  aroundRequests((operation) => {
    const result = operation()
    if (JSON.stringify(result ?? '').length < LARGE_VALUE) return result
    throw new DOMException(
      'Data lost due to missing file. Affected record should be considered irrecoverable',
      'NotReadableError',
    )
  })

/** Makes a new IndexedDB, and gives the traits of a world that is on it. */
export function database() {
  vi.stubGlobal('indexedDB', new IDBFactory())
  return {
    breakDown: (n) => OUTAGES[n](),
    lose: () => done(new Promise((resolve) => (indexedDB.deleteDatabase('mutguard').onsuccess = resolve))),
    loseLargeValues,
    hangOnce: () => vi.spyOn(indexedDB, 'open').mockImplementationOnce(() => new IDBOpenDBRequest()),
  }
}
