// The part of a store that a history tracks: its `slices`, without what `omit` names.
import { changeBetween } from '../draft/diff.js'
import { withOmitted, withoutOmitted } from '../draft/omitted-patches.js'
import type { TransactionRecord } from '../index.js'
import type { Reversible } from '../patch/patch.js'
import { TextPool } from '../patch/text-pool.js'
import type { Patch } from '../types.js'
import { readPath } from '../value/container.js'
import { isEqual } from '../value/equal.js'
import type { Omission } from '../value/omission.js'

function fieldPatches(name: string, from: unknown, to: unknown): Patch[] {
  const path = [name]
  const value = readPath(to, path)
  const [wasThere, isThere] = [from, to].map((state) => Object.hasOwn(Object(state) as object, name))
  if (wasThere === isThere) return isEqual(readPath(from, path), value) ? [] : [{ op: 'replace', path, value }]
  return [isThere ? { op: 'add', path, value } : { op: 'remove', path }]
}

export class Tracked {
  /** The store's state after the last commit that was recorded. */
  whole: unknown
  /** The same without the omitted fields, which is what the steps apply to. */
  state: unknown
  private readonly slices: readonly string[] | undefined
  private readonly omission: Omission | undefined
  private readonly texts = new TextPool()

  constructor(whole: unknown, slices: readonly string[] | undefined, omission: Omission | undefined) {
    this.slices = slices
    this.omission = omission
    this.restart(whole)
  }

  /** Whether it tracks any of these slices. Without a list, all are meant. */
  overlaps(others: readonly string[] | undefined): boolean {
    return !others || !this.slices || others.some((name) => this.slices!.includes(name))
  }

  /** Goes on from a state that no step leads to. */
  restart(whole: unknown): void {
    this.texts.clear()
    this.moveTo(whole)
  }

  private moveTo(whole: unknown): void {
    this.whole = whole
    this.state = this.omission ? this.omission.stripState(whole) : whole
  }

  /** Takes in a commit, and gives its tracked part. */
  follow(record: TransactionRecord<unknown>): Reversible {
    const { omission, state: before } = this
    this.moveTo(record.next)
    const change = omission
      ? (withoutOmitted(record, record.next, omission) ?? changeBetween(before, this.state))
      : record
    return this.texts.lighten(this.inSlices(change, before))
  }

  private inSlices({ patches, inversePatches }: Reversible, before: unknown): Reversible {
    const { slices, state } = this
    if (!slices) return { patches, inversePatches }
    // A lone object that gets a new `id` is replaced whole, by a patch that names no field.
    if (patches.some(({ path }) => !path.length)) {
      return {
        patches: slices.flatMap((name) => fieldPatches(name, before, state)),
        inversePatches: slices.flatMap((name) => fieldPatches(name, state, before)).reverse(),
      }
    }
    const isTracked = ({ path }: Patch) => slices.includes(path[0] as string)
    return { patches: patches.filter(isTracked), inversePatches: inversePatches.filter(isTracked) }
  }

  /** Makes a step's patches apply to the store. */
  forStore(patches: readonly Patch[]): readonly Patch[] {
    return this.omission ? withOmitted(patches, this.whole, undefined, this.omission) : patches
  }
}
