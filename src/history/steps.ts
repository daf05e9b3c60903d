// Decides what each commit means for the two stacks.
import { applyPatches } from '../draft/apply.js'
import { diff } from '../draft/diff.js'
import type { Origin, TransactionRecord } from '../index.js'
import { placeOf } from '../patch/patch.js'
import type { Patch } from '../types.js'
import { readPath } from '../value/container.js'
import { isEqual } from '../value/equal.js'
import { startsWith } from '../value/path.js'
import { Stack, type Step } from './stack.js'

export type Direction = 'undo' | 'redo'

function workOnSamePlaces(first: readonly Patch[], second: readonly Patch[]): boolean {
  const covers = (some: readonly Patch[], others: readonly Patch[]) =>
    others.every((other) => some.some((patch) => startsWith(placeOf(other), placeOf(patch))))
  return covers(first, second) || covers(second, first)
}

const onlyReplaces = (patches: readonly Patch[]) => patches.every(({ op }) => op === 'replace')

function fieldPatches(name: string, from: unknown, to: unknown): Patch[] {
  const path = [name]
  const value = readPath(to, path)
  const [wasThere, isThere] = [from, to].map((state) => Object.hasOwn(Object(state) as object, name))
  if (wasThere === isThere) return isEqual(readPath(from, path), value) ? [] : [{ op: 'replace', path, value }]
  return [isThere ? { op: 'add', path, value } : { op: 'remove', path }]
}

/** What a commit did besides the patches that it was given, as when a `repair` rule had its say. */
function driftOf(planned: readonly Patch[], { patches, previous, next }: TransactionRecord<unknown>): readonly Patch[] {
  return isEqual(planned, patches) ? [] : diff(applyPatches(previous, planned), next)
}

export class Steps {
  readonly undo: Stack
  readonly redo: Stack
  /** The step whose commit has begun and is not yet recorded. */
  taking: { readonly direction: Direction; readonly step: Step } | undefined
  private readonly slices: readonly string[] | undefined
  private readonly groupMs: number
  /** The step that the next commit may join. */
  private run: { readonly step: Step; readonly origin: Origin; readonly time: number } | undefined

  constructor(limit: number, slices: readonly string[] | undefined, groupMs: number) {
    this.undo = new Stack(limit)
    this.redo = new Stack(limit)
    this.slices = slices
    this.groupMs = groupMs
  }

  clear(): void {
    this.undo.clear()
    this.redo.clear()
    this.run = this.taking = undefined
  }

  beginTaking(direction: Direction, step: Step): void {
    this.taking = { direction, step }
  }

  /** For a step whose commit ended without a record: it was refused, or changed nothing. */
  stopTaking(): void {
    this.taking = undefined
  }

  record(record: TransactionRecord<unknown>): void {
    const { origin, previous, next } = record
    // The steps belong to a state that is gone, and after a log-out to someone else.
    if (origin === 'load' || origin === 'reset') return this.clear()
    const patches = this.tracked(record.inversePatches, next, previous)
    if (this.isBeingTaken(record)) {
      const { direction, step } = this.taking!
      this.run = this.taking = undefined
      this[direction].remove(step, this.tracked(driftOf(step.patches, record), previous, next))
      if (patches.length) this[direction === 'undo' ? 'redo' : 'undo'].push({ label: step.label, patches })
    } else if (origin === 'remote' || origin === 'undo' || origin === 'redo') {
      const theirs = this.tracked(record.patches, previous, next)
      this.undo.carryOver(theirs)
      this.redo.carryOver(theirs)
    } else if (patches.length) {
      this.redo.clear()
      this.add(record, patches)
    }
  }

  /** The part of a change, from one state to another, that is in the tracked slices. */
  private tracked(patches: readonly Patch[], from: unknown, to: unknown): readonly Patch[] {
    const { slices } = this
    if (!slices) return patches
    // A lone object that gets a new `id` is replaced whole, by a patch that names no field.
    if (patches.some(({ path }) => !path.length)) return slices.flatMap((name) => fieldPatches(name, from, to))
    return patches.filter(({ path }) => slices.includes(path[0] as string))
  }

  /** While a step waits for its storage, another history may commit, but only to other slices. */
  private isBeingTaken({ origin, slices }: TransactionRecord<unknown>): boolean {
    if (origin !== this.taking?.direction) return false
    return !slices.length || this.taking.step.patches.some(({ path }) => slices.includes(path[0] as string))
  }

  private add(record: TransactionRecord<unknown>, patches: readonly Patch[]): void {
    const { label, origin, time, next } = record
    const joined = this.stepToJoin(record, patches)
    const step = joined ?? { label, patches }
    this.run = { step, origin, time }
    if (!joined) return this.undo.push(step)
    // Typing replaces one value over and over, and only the first of those needs keeping.
    const pathsOf = (list: readonly Patch[]) => list.map(({ path }) => path)
    const isRepeat =
      onlyReplaces(patches) && onlyReplaces(step.patches) && isEqual(pathsOf(patches), pathsOf(step.patches))
    if (!isRepeat) step.patches = [...patches, ...step.patches]
    else if (step.patches.every(({ path, value }) => isEqual(readPath(next, path), value))) this.undo.remove(step, [])
  }

  private stepToJoin({ label, origin, time }: TransactionRecord<unknown>, patches: readonly Patch[]): Step | undefined {
    const { run } = this
    if (run?.origin !== origin || run.step !== this.undo.top || run.step.conflicts) return undefined
    if (run.step === this.taking?.step) return undefined
    // Dragging a devtool's slider would otherwise push the user's own steps out.
    if (origin === 'jump') return run.step
    const isSoon = time >= run.time && time - run.time < this.groupMs
    return isSoon && label === run.step.label && workOnSamePlaces(run.step.patches, patches) ? run.step : undefined
  }
}
