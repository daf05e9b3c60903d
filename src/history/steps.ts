// Decides what each commit means for the two stacks.
import type { Origin, TransactionRecord } from '../index.js'
import { type Reversible, placeOf, reversed } from '../patch/patch.js'
import type { Patch, Path } from '../types.js'
import { readPath } from '../value/container.js'
import { isEqual } from '../value/equal.js'
import { PathSet } from '../value/path-set.js'
import { startsWith } from '../value/path.js'
import { Stack, Step } from './stack.js'

export type Direction = 'undo' | 'redo'

function workOnSamePlaces(first: readonly Patch[], second: readonly Patch[]): boolean {
  function covers(some: readonly Patch[], others: readonly Patch[]): boolean {
    const places = new PathSet(some.map(placeOf))
    // A drag writes the same places in the same order, which needs no search.
    const isRepeat = (place: Path, at: number) => at < some.length && startsWith(place, places.paths[at]!)
    return others.map(placeOf).every((place, at) => isRepeat(place, at) || places.covers(place))
  }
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

export class Steps {
  readonly undo: Stack
  readonly redo: Stack
  /** The step whose commit has begun and is not yet recorded. */
  taking: { readonly direction: Direction; readonly step: Step } | undefined
  /** The state after the last commit that was recorded. */
  state: unknown
  private readonly slices: readonly string[] | undefined
  private readonly groupMs: number
  /** The step that the next commit may join. */
  private run: { readonly step: Step; readonly origin: Origin; readonly time: number } | undefined

  constructor(limit: number, slices: readonly string[] | undefined, groupMs: number, state: unknown) {
    this.state = state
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
    const { origin, next } = record
    this.state = next
    // The steps belong to a state that is gone, and after a log-out to someone else.
    if (origin === 'load' || origin === 'reset') return this.clear()
    const change = this.tracked(record)
    if (this.isBeingTaken(record)) {
      const { direction, step } = this.taking!
      this.run = this.taking = undefined
      this[direction].remove(step, change)
      if (change.patches.length)
        this[direction === 'undo' ? 'redo' : 'undo'].push(new Step(step.label, reversed(change)))
    } else if (origin === 'remote' || origin === 'undo' || origin === 'redo') {
      for (const stack of [this.undo, this.redo]) stack.carryOver({ ...change, holdsCopies: origin === 'remote' }, next)
    } else if (change.patches.length) {
      this.redo.clear()
      this.add(record, reversed(change))
    }
  }

  /** The part of a commit that is in the tracked slices. */
  private tracked({ patches, inversePatches, previous, next }: TransactionRecord<unknown>): Reversible {
    const { slices } = this
    if (!slices) return { patches, inversePatches }
    // A lone object that gets a new `id` is replaced whole, by a patch that names no field.
    if (patches.some(({ path }) => !path.length)) {
      return {
        patches: slices.flatMap((name) => fieldPatches(name, previous, next)),
        inversePatches: slices.flatMap((name) => fieldPatches(name, next, previous)).reverse(),
      }
    }
    const isTracked = ({ path }: Patch) => slices.includes(path[0] as string)
    return { patches: patches.filter(isTracked), inversePatches: inversePatches.filter(isTracked) }
  }

  /** While a step waits for its storage, another history may commit, but only to other slices. */
  private isBeingTaken({ origin, slices }: TransactionRecord<unknown>): boolean {
    if (origin !== this.taking?.direction) return false
    return !slices.length || this.taking.step.patches.some(({ path }) => slices.includes(path[0] as string))
  }

  private add(record: TransactionRecord<unknown>, back: Reversible): void {
    const { label, origin, time, next } = record
    const { patches } = back
    const joined = this.stepToJoin(record, patches)
    const step = joined ?? new Step(label, back)
    this.run = { step, origin, time }
    if (!joined) return this.undo.push(step)
    // Typing replaces one value over and over, and only the first of those needs keeping.
    const pathsOf = (list: readonly Patch[]) => list.map(({ path }) => path)
    const isRepeat =
      onlyReplaces(patches) && onlyReplaces(step.patches) && isEqual(pathsOf(patches), pathsOf(step.patches))
    if (!isRepeat) return step.extend(back)
    step.repeat(back)
    if (step.patches.every(({ path, value }) => isEqual(readPath(next, path), value))) this.undo.remove(step, step)
  }

  private stepToJoin(
    { label, origin, time, previous }: TransactionRecord<unknown>,
    patches: readonly Patch[],
  ): Step | undefined {
    const { run } = this
    if (run?.origin !== origin || run.step !== this.undo.top || run.step === this.taking?.step) return undefined
    // A run of jumps is one step: dragging a devtool's slider would otherwise push the user's own steps out.
    const isJump = origin === 'jump'
    const isSoon = time >= run.time && time - run.time < this.groupMs
    if (!(isJump || (isSoon && label === run.step.label)) || this.undo.update(previous).length) return undefined
    return isJump || workOnSamePlaces(run.step.patches, patches) ? run.step : undefined
  }
}
