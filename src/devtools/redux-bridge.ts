import { MutGuardError, StorageError, UsageError } from '../errors.js'
import type { Extensible, Extension, Origin, TransactionRecord } from '../index.js'
import { now } from '../platform.js'
import { isEqual } from '../value/equal.js'
import { formatPath } from '../value/path.js'
import { type LogEntry, entryOf, summarize } from './entry.js'
import { MonitorForm } from './monitor-form.js'
import type { Classes } from './portable.js'
import { type Command, type Connection, type LiftedState, isLiftedState } from './redux-protocol.js'
import { textOf } from './scrub.js'
import { type Secrets, secretsOf } from './secrets.js'
import { isReset, travel } from './travel.js'

const LABEL = 'Redux DevTools'
/**
 * The monitor's Persist pin sends the last page's history as soon as a store connects. Only its timing tells that from
 * a file, which nobody picks this fast.
 */
const PIN_MS = 5000

/** It must have no field named `action`: the extension would take that for the action itself. */
function actionOf({ outcome, label, origin, slices, patches, error, leak, duration }: LogEntry) {
  const tags = [outcome === 'committed' ? '' : `[${outcome}] `, origin === 'local' ? '' : `[${origin}] `]
  return {
    type: tags.join('') + label,
    outcome,
    origin,
    slices,
    patches: patches.map(({ op, path, value }) => ({ op, path: formatPath(path), ...(op !== 'remove' && { value }) })),
    ...(error !== undefined && { error: summarize(error) }),
    ...(leak && { leak: { reason: leak.reason, path: formatPath(leak.path), stack: leak.stack ?? null } }),
    duration,
  }
}

/** The real state of a line of the monitor. The monitor's own copy is masked, and has lost its classes. */
interface Line {
  id: number
  readonly state: unknown
  readonly isLoad?: boolean
  /** The monitor's copy, if that came from a file and not from `state`. */
  readonly imported?: unknown
}

function found(line: Line | undefined): Line {
  if (line) return line
  throw new UsageError('INVALID_ARGUMENT', 'The store no longer has that state. Press Commit to start again.')
}

/** Keeps the monitor and a store in step. */
export class ReduxBridge {
  private readonly store: Extensible<unknown>
  private readonly extension: Extension<unknown>
  private readonly secrets: Secrets
  private readonly connection: Connection
  private readonly form: MonitorForm
  private readonly maxAge: number
  private kept: Line[] = []
  private nextId = 1
  private isPaused = false
  /** The monitor's commands that are not done yet. The first is running. */
  private readonly queue: (() => Promise<void> | void)[] = []
  private isTravelling = false
  private readonly connectedAt = now()

  constructor(
    store: Extensible<unknown>,
    extension: Extension<unknown>,
    connection: Connection,
    maxAge: number,
    classes: Classes,
  ) {
    this.form = new MonitorForm(classes)
    this.store = store
    this.extension = extension
    this.secrets = secretsOf(store)
    this.connection = connection
    this.maxAge = maxAge
  }

  /** Begins the monitor's history anew, from the present state. */
  readonly restart = (): void => {
    const state = this.store.getState()
    this.kept = [{ id: 0, state }]
    this.nextId = 1
    // The monitor forgets its pause here, but the extension goes on dropping what is sent.
    this.connection.init(this.shown(state), this.isPaused ? { isPaused: true } : undefined)
  }

  record(record: TransactionRecord<unknown>): void {
    if (isReset(record)) this.secrets.forgetState()
    const isLoad = record.outcome === 'committed' && record.origin === 'load'
    // A load during a pause gets no line, so it has to become the first.
    if (isReset(record) || (isLoad && this.isPaused)) {
      this.stop()
      return this.restart()
    }
    const isOwn = this.isTravelling && record.label === LABEL
    if (isOwn ? record.outcome === 'committed' : this.isPaused) return
    const entry = entryOf(record, this.secrets.mask, this.extension.sliceNames)
    if (isOwn) return this.connection.error(`The store refused that state. ${textOf(entry.error)}`)
    this.connection.send(this.form.writeAction(actionOf(entry)), this.shown(record.next))
    // Past maxAge the monitor folds the oldest action into its first line, which keeps the id 0.
    this.kept.push({ id: this.nextId++, state: record.next, isLoad })
    this.kept.splice(0, this.kept.length - this.maxAge)
    this.kept[0]!.id = 0
  }

  obey(command: Command, copy: string | undefined): void {
    switch (command.type) {
      case 'PAUSE_RECORDING':
        this.isPaused = command.status
        return
      case 'JUMP_TO_STATE':
        return this.jump(this.kept[command.index], copy)
      case 'JUMP_TO_ACTION':
        return this.jump(
          this.kept.find(({ id }) => id === command.actionId),
          copy,
        )
      case 'COMMIT':
        return this.enqueue(this.restart)
      case 'RESET':
        return this.enqueue(() => this.goTo(this.store.getInitialState(), 'jump', this.restart))
      case 'ROLLBACK':
        return this.enqueue(() => this.goTo(this.base(copy).state, 'jump', this.restart))
      case 'IMPORT_STATE':
        return this.enqueue(() => this.import(command.nextLiftedState))
    }
  }

  /** Drops the lines, and the commands that have not begun. */
  stop(): void {
    this.queue.splice(1)
    this.kept = []
  }

  /** Where Revert goes. The lines before a load hold the defaults, which would wipe the save. */
  private base(copy: string | undefined): Line {
    return this.kept.findLast(({ isLoad }) => isLoad) ?? found(this.lineOf(this.kept[0], copy))
  }

  /**
   * The line that the monitor means. The extension's filter drops actions without telling us, and the monitor then counts differently.
   * So the line that was counted has to match the monitor's copy, or else those that do have to agree on the real state.
   */
  private lineOf(counted: Line | undefined, copy: string | undefined): Line | undefined {
    if (!copy) return counted
    const text = JSON.stringify(JSON.parse(copy))
    const matches = ({ state, imported = this.shown(state) }: Line) => JSON.stringify(imported) === text
    if (counted && matches(counted)) return counted
    const [first, ...others] = this.kept.filter(matches)
    return others.every(({ state }) => isEqual(state, first!.state)) ? first : undefined
  }

  private shown(state: unknown): unknown {
    return this.form.write(this.secrets.exportMask.state(state))
  }

  private jump(counted: Line | undefined, copy: string | undefined): void {
    const line = this.lineOf(counted, copy)
    this.enqueue(() => this.goTo(found(line).state, 'jump'))
  }

  private import(lifted: LiftedState | undefined): Promise<void> {
    if (!isLiftedState(lifted)) {
      throw new StorageError('IMPORT_INVALID', "That file is not a history that Redux DevTools' Export button made.")
    }
    if (now() - this.connectedAt < PIN_MS && this.extension.isSaved()) {
      throw new StorageError(
        'IMPORT_INVALID',
        'This store has a save, so the history that the Persist pin sends at page load is not imported. To import a file, try again in a few seconds.',
      )
    }
    const states = lifted.computedStates.map(({ state }) =>
      this.form.read(state, this.store.getState(), !this.secrets.mask.isEmpty),
    )
    // After a jump the monitor's cursor stays behind, while the store commits on from there.
    return this.goTo(states.at(-1), 'import', () => {
      if (this.isPaused) return this.restart()
      this.kept = states.map((state, index) => ({
        id: lifted.stagedActionIds[index]!,
        state,
        imported: lifted.computedStates[index]!.state,
      }))
      this.nextId = lifted.nextActionId
      this.connection.send(null, { ...lifted, currentStateIndex: states.length - 1, isPaused: false })
    })
  }

  private async goTo(value: unknown, origin: Origin, onArrival?: () => void): Promise<void> {
    const { kept } = this
    this.isTravelling = true
    try {
      await travel(this.store, [{ edit: () => ({ value }), origin, label: LABEL }])
    } catch {
      // `record` has told the monitor, in words that are free of secrets.
      return
    } finally {
      this.isTravelling = false
    }
    // While the commit was being saved, a reset or `dispose` may have ended the history that it belongs to.
    if (this.kept === kept) onArrival?.()
  }

  private enqueue(task: () => Promise<void> | void): void {
    if (this.queue.push(task) === 1) this.drain().catch(this.extension.report)
  }

  private async drain(): Promise<void> {
    try {
      for (; this.queue.length; this.queue.shift()) {
        try {
          const running = this.queue[0]!()
          if (running) await running
        } catch (error) {
          if (!(error instanceof MutGuardError)) throw error
          this.connection.error(error.message)
        }
      }
    } finally {
      this.queue.length = 0
    }
  }
}
