// Merges journal entries that were written without seeing each other.
//
// An entry's array indices are those of its writer's view. So every element that any entry inserted or removed is
// kept in one sequence, and an index is resolved by counting the elements that a given view can see. That needs the
// paths alone, never the values, and gives the same answer in every tab.
import { shiftsElements } from '../../patch/patch.js'
import type { Path } from '../../types.js'
import { isObject } from '../../value/kind.js'
import { type Entry, type StoredPatch, inAgreedOrder } from '../format/records.js'

/** Which entries are part of a state. */
export type View = (entry: Entry) => boolean

/** What is inside one value. Replacing the value starts a new one. */
interface Content {
  readonly fields: Map<unknown, Strand>
  readonly elements: Strand[]
}

/** A field or an element, or a run of `count` elements that nobody has touched. */
interface Strand {
  count: number
  readonly insertedBy: Entry | undefined
  readonly removedBy: Entry[]
  readonly writes: { readonly by: Entry; readonly content: Content }[]
  /** Those who changed it, or anything inside it. */
  readonly touchedBy: Set<Entry>
  original?: Content
}

const newStrand = (count = 1, insertedBy?: Entry): Strand => ({
  count,
  insertedBy,
  removedBy: [],
  writes: [],
  touchedBy: new Set(),
})
const newContent = (): Content => ({ fields: new Map(), elements: [newStrand(Infinity)] })

const exists = (strand: Strand, view: View) =>
  (!strand.insertedBy || view(strand.insertedBy)) && !strand.removedBy.some(view)

const isInsertedAfter = (strand: Strand | undefined, entry: Entry) =>
  strand?.insertedBy !== undefined && inAgreedOrder(strand.insertedBy, entry) > 0

const isIndex = (key: unknown): key is number => Number.isSafeInteger(key) && (key as number) >= 0

function contentOf(strand: Strand, view: View): Content {
  return strand.writes.findLast(({ by }) => view(by))?.content ?? (strand.original ??= newContent())
}

/** Finds the element at `index` of `view`. Gives its position in the sequence, and its index in `merged`. */
function locate(elements: Strand[], index: number, view: View, merged: View): [number, number] {
  let mergedIndex = 0
  for (let at = 0, left = index; ; at++) {
    const strand = elements[at]!
    if (exists(strand, view)) {
      if (left < strand.count) {
        if (strand.count > 1) {
          const pieces = [left, 1, strand.count - left - 1].filter(Boolean)
          elements.splice(at, 1, ...pieces.map((count) => newStrand(count)))
        }
        return [at + Math.min(left, 1), mergedIndex + left]
      }
      left -= strand.count
    }
    if (exists(strand, merged)) mergedIndex += strand.count
  }
}

export class Weave {
  private readonly root = newStrand()
  private readonly textOf: (key: object) => string

  /** @param textOf Tells apart the objects that are keys of a Map or members of a Set. */
  constructor(textOf: (key: object) => string) {
    this.textOf = textOf
  }

  /**
   * Adds an entry, whether it wins or not, since later ones may have been written on top of it. Gives its patches as
   * they apply to the merged state, or `undefined` if that differs from its writer's view in anything that it changes.
   */
  add(entry: Entry, seenByWriter: View, accepted: View): StoredPatch[] | undefined {
    const view: View = (other) => other === entry || seenByWriter(other)
    const merged: View = (other) => other === entry || accepted(other)
    const sources = entry.patches.map(({ from }) => from && this.find(from, view, merged))
    let fits = !sources.includes(false)
    const patches = entry.patches.map((patch, position) => {
      const isShift = shiftsElements(patch)
      let strand = this.root
      const path = patch.path.map((key, depth) => {
        const content = contentOf(strand, view)
        fits &&= exists(strand, merged) && content === contentOf(strand, merged)
        strand.touchedBy.add(entry)
        if (!isIndex(key)) {
          strand = this.fieldOf(content, key)
          return key
        }
        let [at, index] = locate(content.elements, key, view, merged)
        if (isShift && patch.op === 'add' && depth === patch.path.length - 1) {
          // Insertions in one place stand in the agreed order, even if a compaction has put a later one first.
          while (isInsertedAfter(content.elements[at - 1], entry)) if (exists(content.elements[--at]!, merged)) index--
          content.elements.splice(at, 0, newStrand(1, entry))
        }
        strand = content.elements[at]!
        return index
      })
      for (const other of strand.touchedBy) fits &&= view(other) === merged(other)
      strand.touchedBy.add(entry)
      if (isShift && patch.op === 'remove') strand.removedBy.push(entry)
      else strand.writes.push({ by: entry, content: newContent() })
      const from = sources[position]
      return from ? { ...patch, path, from } : { ...patch, path }
    })
    return fits ? patches : undefined
  }

  /** Where the value at a path of `view` is in the merged state, or `false` if it differs there. */
  private find(path: Path, view: View, merged: View): Path | false {
    let strand = this.root
    const place: unknown[] = []
    for (const key of path) {
      const content = contentOf(strand, view)
      if (content !== contentOf(strand, merged)) return false
      const found = isIndex(key) && locate(content.elements, key, view, merged)
      strand = found ? content.elements[found[0]]! : this.fieldOf(content, key)
      if (!exists(strand, merged)) return false
      place.push(found ? found[1] : key)
    }
    return [...strand.touchedBy].every((other) => view(other) === merged(other)) && place
  }

  private fieldOf({ fields }: Content, key: unknown): Strand {
    const name = isObject(key) ? `object ${this.textOf(key)}` : typeof key === 'string' ? `string ${key}` : key
    if (!fields.has(name)) fields.set(name, newStrand())
    return fields.get(name)!
  }
}
