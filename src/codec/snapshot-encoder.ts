// A save is written again and again, with few of its rows changed. The others keep their text.
import { type Fields, isIrregular } from '../draft/container.js'
import { isObject } from '../draft/kind.js'
import type { Path } from '../patch/patch.js'
import { type CodecOptions, TAG, encode } from './codec.js'

/** An array this long is a table, and its elements are rows. */
const TABLE_LENGTH = 256
/** Tables are looked for this far down, through containers this small. Elsewhere a search costs more than it saves. */
const SEARCH_DEPTH = 4
const SEARCH_WIDTH = 32
/** Typed arrays and opaque instances can change inside a frozen row. */
const CHANGEABLE = /"\$type":"(Class|Buffer|\w+Array)"/
/** Equal to no row. */
const NOT_REUSABLE = Symbol()

interface Table {
  readonly rows: readonly unknown[]
  /** The rows' texts, each after a comma. */
  readonly text: string
  /** Where each row's comma is, and then the text's length. */
  readonly starts: Uint32Array
}

const NO_TABLE: Table = { rows: [], text: '', starts: new Uint32Array(1) }

/** `encode` for one snapshot after another. It holds on to the text of the last one's tables. */
export class SnapshotEncoder {
  private readonly classes: CodecOptions['classes']
  private tables = new Map<string, Table>()

  constructor({ classes }: CodecOptions) {
    this.classes = classes
  }

  encode(snapshot: unknown): string {
    const found = new Map<string, Table>()
    const text = this.search(snapshot, [], found)
    this.tables = found
    return text
  }

  private search(value: unknown, path: Path, found: Map<string, Table>): string {
    const prototype = isObject(value) && Object.getPrototypeOf(value)
    const inside = (key: string | number) => this.search((value as Fields)[key], [...path, key], found)
    const isSearched = (width: number) => width <= SEARCH_WIDTH && path.length < SEARCH_DEPTH
    if (prototype === Array.prototype && Array.isArray(value)) {
      if (isSearched(value.length)) return `[${Array.from(value.keys(), inside).join()}]`
      if (value.length >= TABLE_LENGTH) {
        const name = JSON.stringify(path)
        const table = this.rewrite(this.tables.get(name) ?? NO_TABLE, value, path)
        found.set(name, table)
        return `[${table.text.slice(1)}]`
      }
    } else if (prototype === Object.prototype && !isIrregular(value as object)) {
      const keys = Object.keys(value as object)
      if (isSearched(keys.length) && !keys.includes(TAG))
        return `{${keys.map((key) => `${JSON.stringify(key)}:${inside(key)}`).join()}}`
    }
    return encode(value, { classes: this.classes, path })
  }

  /** Finds a row where it was, counted from the start or from the end. */
  private rewrite(old: Table, array: readonly unknown[], path: Path): Table {
    const rows = [...array]
    const starts = new Uint32Array(rows.length + 1)
    const pieces: string[] = []
    const shift = old.rows.length - rows.length
    const isAt = (at: number, row: unknown) => at >= 0 && at < old.rows.length && Object.is(old.rows[at], row)
    for (let index = 0; index < rows.length;) {
      const row = rows[index]
      const first = isAt(index, row) ? index : index + shift
      let end = first
      for (; index < rows.length && isAt(end, rows[index]); index++, end++)
        starts[index + 1] = starts[index]! + old.starts[end + 1]! - old.starts[end]!
      if (end > first) {
        pieces.push(old.text.slice(old.starts[first], old.starts[end]))
        continue
      }
      const text = encode(row, { classes: this.classes, path: [...path, index] })
      if (!Object.isFrozen(row) || CHANGEABLE.test(text)) rows[index] = NOT_REUSABLE
      pieces.push(',', text)
      starts[index + 1] = starts[index++]! + 1 + text.length
    }
    return { rows, text: pieces.join(''), starts }
  }
}
