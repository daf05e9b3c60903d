// The connection to an IndexedDB database. It is opened again whenever it has failed or was closed.
import { StorageError, messageOf } from '../../errors.js'
import { databases, startTimer } from '../../platform.js'
import { blockedError, isFull } from '../faults.js'
import { Retry } from '../timers.js'

const STORE = 'saves'

/** A write that is on the disk when it completes. Others outlast the browser, but perhaps not the machine. */
export const DURABLY = 'durably'

type Mode = 'readonly' | 'readwrite' | typeof DURABLY

/** A log-out may delete the database and then its mirror. An earlier look would restore the one from the other. */
const DELETION_MS = 1000

/** Chromium's setting against site data gives an `UnknownError`, which only its text tells from a failure. */
const isDenied = (error: unknown) =>
  (error as Error)?.name === 'SecurityError' || /denied permission/i.test(messageOf(error))

const resultOf = <T>(request: IDBRequest<T>) =>
  new Promise<T>((resolve, reject) => {
    request.addEventListener('success', () => resolve(request.result))
    request.addEventListener('error', () => reject(request.error))
  })

/** Safari has left the first request to open a database unanswered for good. Another is made after this long. */
const FIRST_REOPEN_MS = 4000
const LAST_REOPEN_MS = 60_000

interface Settings {
  /** Told soon after the browser has closed the connection, or a page has deleted the database. */
  onClosed(): void
  /** Told while the database doesn't open, and of nothing once it has. */
  readonly onStuck?: ((error: StorageError | undefined) => void) | undefined
  /** Is given each answer that is waited for. */
  watch?<T>(answer: Promise<T>): Promise<T>
  readonly durability?: IDBTransactionDurability
}

export class Database {
  private readonly factory = databases()!
  private opening: Promise<IDBDatabase> | undefined

  constructor(
    private readonly name: string,
    private readonly settings: Settings,
  ) {
    if (!this.factory) throw blockedError('IndexedDB')
  }

  private watch<T>(answer: Promise<T>): Promise<T> {
    return this.settings.watch?.(answer) ?? answer
  }

  /** Asks again and again for a connection, and gives the first answer. */
  private connect(): Promise<IDBDatabase> {
    const { onStuck } = this.settings
    let retry: Retry
    let isAnswered = false
    const answer = new Promise<IDBDatabase>((resolve, reject) => {
      const ask = async () => {
        if (retry.hasFailed)
          onStuck?.(new StorageError('STORAGE_FAILED', 'IndexedDB does not open, and is tried again.'))
        retry.noteFailure()
        const request = this.factory.open(this.name, 1)
        request.addEventListener('upgradeneeded', () => request.result.createObjectStore(STORE))
        const connection = await resultOf(request)
        if (isAnswered) connection.close()
        isAnswered = true
        resolve(connection)
      }
      retry = new Retry(() => void ask().catch(reject), FIRST_REOPEN_MS, LAST_REOPEN_MS)
      ask().catch(reject)
    })
    return answer.finally(() => {
      isAnswered = true
      retry.cancel()
      onStuck?.(undefined)
    })
  }

  private async open(): Promise<IDBDatabase> {
    try {
      const connection = await this.watch(this.connect())
      const onEnd = () => {
        connection.close()
        this.close()
        startTimer(this.settings.onClosed, DELETION_MS, false)
      }
      connection.addEventListener('versionchange', onEnd)
      connection.addEventListener('close', onEnd)
      return connection
    } catch (error) {
      throw isDenied(error) ? blockedError('IndexedDB', error) : error
    }
  }

  private async begin(mode: Mode, isRetry = false): Promise<IDBTransaction> {
    try {
      const connection = await (this.opening ??= this.open())
      if (mode === 'readonly') return connection.transaction(STORE, mode)
      const durability = mode === DURABLY ? 'strict' : (this.settings.durability ?? 'default')
      return connection.transaction(STORE, 'readwrite', { durability })
    } catch (error) {
      this.close()
      if (isRetry) throw error
      return this.begin(mode, true)
    }
  }

  /**
   * Makes requests in one transaction, and gives what `request` returned once that is complete. The transaction needs
   * nothing more of this page, so it ends even if the page is frozen or shows a dialog. It may hold one write at most:
   * Firefox then completes it even if a request has failed.
   */
  run<T>(mode: Mode, request: (store: IDBObjectStore) => T): Promise<T> {
    return this.runInSteps(mode, (store) => {
      const result = request(store)
      store.transaction.commit?.()
      return result
    })
  }

  /** Gives the results of the requests. */
  async read<Results extends unknown[]>(
    request: (store: IDBObjectStore) => { [At in keyof Results]: IDBRequest<Results[At]> },
  ): Promise<Results> {
    // Chromium may still be fetching a large value when the transaction is complete.
    const { results } = await this.run('readonly', (store) => {
      const all = Promise.all(request(store).map(resultOf))
      all.catch(() => {})
      return { results: all }
    })
    return results as Promise<Results>
  }

  /** `run` for a transaction that goes on in the callbacks of its requests. Others wait until those have run. */
  async runInSteps<T>(mode: Mode, request: (store: IDBObjectStore) => T): Promise<T> {
    for (let isRetry = false; ; isRetry = true) {
      try {
        return await this.complete(await this.begin(mode), request)
      } catch (error) {
        if (!isFull(error) || !(await this.cleanUp()) || isRetry) throw error
      }
    }
  }

  /** Deletes keys, also when the database is full. */
  async delete(keys: readonly (IDBValidKey | IDBKeyRange)[]): Promise<void> {
    const request = (store: IDBObjectStore) => keys.forEach((key) => store.delete(key))
    try {
      await this.complete(await this.begin('readwrite'), request)
    } catch (error) {
      if (!isFull(error)) throw error
      await this.complete(await this.begin('readwrite'), request)
    }
  }

  /** After a refusal for want of room, Firefox's next transaction frees what it can, and may only delete. */
  private async cleanUp(): Promise<boolean> {
    const transaction = await this.begin('readwrite')
    await this.complete(transaction, () => {})
    return transaction.mode !== 'readwrite'
  }

  private complete<T>(transaction: IDBTransaction, request: (store: IDBObjectStore) => T): Promise<T> {
    const completion = new Promise<T>((resolve, reject) => {
      let failure: unknown
      let result: T
      transaction.addEventListener('complete', () => (failure ? reject(failure) : resolve(result)))
      transaction.addEventListener('error', (event) => (failure ??= (event.target as IDBRequest).error))
      transaction.addEventListener('abort', () => {
        // A request that was only cut short doesn't know the cause.
        const isCause = failure && (failure as Error).name !== 'AbortError'
        const error = (isCause ? failure : transaction.error) ?? failure ?? new Error('its transaction was aborted')
        // WebKit's connection stays broken after it has lost the browser's storage process.
        if ((error as Error).name === 'UnknownError') this.close()
        reject(error)
      })
      result = request(transaction.objectStore(STORE))
    })
    return this.watch(completion)
  }

  close(): void {
    this.opening?.then(
      (connection) => connection.close(),
      () => {},
    )
    this.opening = undefined
  }
}
