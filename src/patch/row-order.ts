// Follows the rows of one array through insertions and removals, and recognizes a row that comes back.
import { isEqual } from '../value/equal.js'
import { idOf } from '../value/identity.js'
import { isObject, kindOf } from '../value/kind.js'

/** A row that was inserted. */
export interface Arrival {
  readonly value: unknown
  /** The first index of the row whose place it took. */
  readonly replaces: number | undefined
  /** Its first index, once it has turned out to be a row that was removed elsewhere. */
  origin?: number
  wasEdited?: boolean
}

/** The first index of a row that has stayed in the array, or one that was inserted. */
export type Slot = number | Arrival

interface Departure {
  readonly value: unknown
  readonly origin: number
}

const originOf = (slot: Slot) => (typeof slot === 'number' ? slot : slot.origin)

/** A text that is the same for equal values. */
function sketchOf(value: unknown): string {
  return kindOf(value)
    ? Object.values(value as object)
        .map(sketchOf)
        .join()
    : isObject(value)
      ? ''
      : String(value)
}

/** Rows that wait for their other half, by what they are known by. */
class Unmatched<Row extends { readonly value: unknown }> {
  private readonly rows = new Map<unknown, Row[]>()

  add(name: unknown, row: Row): void {
    if (this.rows.has(name)) this.rows.get(name)!.push(row)
    else this.rows.set(name, [row])
  }

  delete(name: unknown, row: Row): void {
    this.take(name, (known) => known === row)
  }

  /** The same object, or an equal one, or the only one with its `id`. Of several with one `id`, none is sure to be it. */
  takeMatch(name: unknown, value: object): Row | undefined {
    const isSole = this.rows.get(name)?.length === 1 && idOf(value) !== undefined
    return (
      this.take(name, (row) => row.value === value) ?? this.take(name, (row) => isSole || isEqual(row.value, value))
    )
  }

  take(name: unknown, fits: (row: Row) => boolean): Row | undefined {
    const rows = this.rows.get(name)
    const at = rows?.findIndex(fits) ?? -1
    return at < 0 ? undefined : rows!.splice(at, 1)[0]
  }
}

export class RowOrder {
  // The rows ahead of the last edit, and the others from the last one backwards. So a pass of edits is linear.
  private readonly ahead: Slot[] = []
  private readonly behind: Slot[]
  private readonly departures = new Unmatched<Departure>()
  private readonly arrivals = new Unmatched<Arrival>()
  private readonly names = new WeakMap<Arrival, unknown>()
  private readonly onReplaced: (origin: number) => void

  /** @param onReplaced Told of a row that has come back as another object, whose changes no patch describes. */
  constructor(length: number, onReplaced: (origin: number) => void) {
    this.behind = []
    for (let index = length - 1; index >= 0; index--) this.behind.push(index)
    this.onReplaced = onReplaced
  }

  get slots(): Slot[] {
    return this.ahead.concat([...this.behind].reverse())
  }

  /** The first index of a row that is being edited, or `undefined` if it is new. */
  edit(index: number): number | undefined {
    const { ahead, behind } = this
    const slot = (index < ahead.length ? ahead[index] : behind[ahead.length + behind.length - 1 - index])!
    if (typeof slot !== 'number') slot.wasEdited = true
    return originOf(slot)
  }

  /**
   * Puts `added` in the place of `removed`.
   * @param copies Set if the values are copies: equal rows that come and go under the same text are then one row.
   */
  splice(index: number, removed: readonly unknown[], added: readonly unknown[], copies: string | undefined): void {
    const { ahead, behind } = this
    while (ahead.length < index) ahead.push(behind.pop()!)
    while (ahead.length > index) behind.push(ahead.pop()!)
    const first = behind.at(-1)!
    const isReplacement = removed.length === 1 && added.length === 1
    const replaces = !isReplacement ? undefined : (originOf(first) ?? (first as Arrival).replaces)
    for (const value of removed) this.depart(behind.pop()!, value, copies)
    const arrivals = added.map((value): Arrival => ({ value, replaces }))
    // The same objects are matched first, so that a new row with a repeated `id` can't take the place of one.
    for (const arrival of arrivals) {
      ahead.push(arrival)
      const { value } = arrival
      const departure = isObject(value) && this.departures.take(nameOf(value, copies), (row) => row.value === value)
      if (departure) this.join(departure, arrival)
    }
    for (const arrival of arrivals) if (arrival.origin === undefined) this.arrive(arrival, copies)
  }

  private depart(slot: Slot, value: unknown, copies: string | undefined): void {
    const origin = originOf(slot)
    if (origin === undefined) return this.arrivals.delete(this.names.get(slot as Arrival), slot as Arrival)
    if (!isObject(value)) return
    const name = nameOf(value, copies)
    const arrival = this.arrivals.takeMatch(name, value)
    if (arrival) this.join({ value, origin }, arrival)
    else this.departures.add(name, { value, origin })
  }

  private arrive(arrival: Arrival, copies: string | undefined): void {
    if (!isObject(arrival.value)) return
    const name = nameOf(arrival.value, copies)
    const departure = this.departures.takeMatch(name, arrival.value)
    if (departure) return this.join(departure, arrival)
    this.arrivals.add(name, arrival)
    this.names.set(arrival, name)
  }

  private join({ value, origin }: Departure, arrival: Arrival): void {
    arrival.origin = origin
    if (arrival.wasEdited || !isEqual(value, arrival.value)) this.onReplaced(origin)
  }
}

/** What a row is known by: its `id`, its contents if it is a copy, or else the object itself. */
function nameOf(row: object, copies: string | undefined): unknown {
  return idOf(row) ?? (copies !== undefined && kindOf(row) ? copies + sketchOf(row) : row)
}
