// Merges journal entries that were written without seeing each other.
//
// An entry's array indices are those of its writer's view. So every element that any entry inserted or removed is
// kept in one sequence, and an index is resolved by counting the elements that a given view can see. That needs the
// paths alone, never the values, and gives the same answer in every tab.
import { shiftsElements } from '../../patch/patch.js'
import type { Patch } from '../../types.js'
import { isObject } from '../../value/kind.js'
import { type Entry, inAgreedOrder } from '../format/records.js'

/** Which entries are part of a state. */
export type View = (entry: Entry) => boolean

/** What is inside one value. Replacing the value starts a new one. */
interface Content {
  readonly fields: Map<unknown, Place>
  readonly elements: Place[]
}

/** A field or an element, or a run of `count` elements that nobody has touched. */
interface Place {
  count: number
  readonly insertedBy: Entry | undefined
  readonly removedBy: Entry[]
  readonly writes: { readonly by: Entry; readonly content: Content }[]
  /** Those who changed it, or anything inside it. */
  readonly touchedBy: Set<Entry>
  original?: Content
}

const newPlace = (count = 1, insertedBy?: Entry): Place => ({
  count,
  insertedBy,
  removedBy: [],
  writes: [],
  touchedBy: new Set(),
})
const newContent = (): Content => ({ fields: new Map(), elements: [newPlace(Infinity)] })

const exists = (place: Place, view: View) =>
  (!place.insertedBy || view(place.insertedBy)) && !place.removedBy.some(view)

const isInsertedAfter = (place: Place | undefined, entry: Entry) =>
  place?.insertedBy !== undefined && inAgreedOrder(place.insertedBy, entry) > 0

function contentOf(place: Place, view: View): Content {
  return place.writes.findLast(({ by }) => view(by))?.content ?? (place.original ??= newContent())
}

/** Finds the element at `index` of `view`. Gives its position in the sequence, and its index in `merged`. */
function locate(elements: Place[], index: number, view: View, merged: View): [number, number] {
  let mergedIndex = 0
  for (let at = 0, left = index; ; at++) {
    const place = elements[at]!
    if (exists(place, view)) {
      if (left < place.count) {
        if (place.count > 1) {
          const pieces = [left, 1, place.count - left - 1].filter(Boolean)
          elements.splice(at, 1, ...pieces.map((count) => newPlace(count)))
        }
        return [at + Math.min(left, 1), mergedIndex + left]
      }
      left -= place.count
    }
    if (exists(place, merged)) mergedIndex += place.count
  }
}

export class Weave {
  private readonly root = newPlace()
  private readonly textOf: (key: object) => string

  /** @param textOf Tells apart the objects that are keys of a Map or members of a Set. */
  constructor(textOf: (key: object) => string) {
    this.textOf = textOf
  }

  /**
   * Adds an entry, whether it wins or not, since later ones may have been written on top of it. Gives its patches as
   * they apply to the merged state, or `undefined` if that differs from its writer's view in anything that it changes.
   */
  add(entry: Entry, seenByWriter: View, accepted: View): Patch[] | undefined {
    const view: View = (other) => other === entry || seenByWriter(other)
    const merged: View = (other) => other === entry || accepted(other)
    let fits = true
    const patches = entry.patches.map((patch) => {
      const isShift = shiftsElements(patch)
      let place = this.root
      const path = patch.path.map((key, depth) => {
        const content = contentOf(place, view)
        fits &&= exists(place, merged) && content === contentOf(place, merged)
        place.touchedBy.add(entry)
        if (!Number.isSafeInteger(key) || (key as number) < 0) {
          place = this.fieldOf(content, key)
          return key
        }
        let [at, index] = locate(content.elements, key as number, view, merged)
        if (isShift && patch.op === 'add' && depth === patch.path.length - 1) {
          // Insertions in one place stand in the agreed order, even if a compaction has put a later one first.
          while (isInsertedAfter(content.elements[at - 1], entry)) if (exists(content.elements[--at]!, merged)) index--
          content.elements.splice(at, 0, newPlace(1, entry))
        }
        place = content.elements[at]!
        return index
      })
      for (const other of place.touchedBy) fits &&= view(other) === merged(other)
      place.touchedBy.add(entry)
      if (isShift && patch.op === 'remove') place.removedBy.push(entry)
      else place.writes.push({ by: entry, content: newContent() })
      return { ...patch, path }
    })
    return fits ? patches : undefined
  }

  private fieldOf({ fields }: Content, key: unknown): Place {
    const name = isObject(key) ? `object ${this.textOf(key)}` : typeof key === 'string' ? `string ${key}` : key
    if (!fields.has(name)) fields.set(name, newPlace())
    return fields.get(name)!
  }
}
