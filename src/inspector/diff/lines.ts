// The lines that show how one value became another. Values are compared whole, and only the result is cut short.
import { isMapLike, kindOf } from '../../value/kind.js'
import { editBetween } from '../../value/text-edits.js'
import { bracketsOf, childrenOf, count, countChildren, linesOf, preview } from '../format.js'
import { type Fate, type Order, type Row, describeTally, fatesOf, identityOfRow, tallyOf } from './fates.js'
import { fingerprint } from './fingerprint.js'
import { type Part, compareWords } from './words.js'

export interface Line {
  /** A `'remark'` is the inspector's own words, and no part of the value. */
  readonly side: 'before' | 'after' | 'same' | 'moved' | 'remark'
  readonly parts: readonly Part[]
}

interface NamedRow extends Row {
  /** What goes before its value, as in `name: `. */
  readonly name: string
}

/** A collection with more rows than this gets a tally. */
const FEW_ROWS = 5
/** An object with more keys than this is taken for a collection. */
const FEW_KEYS = 12
/** A longer run of unchanged rows is folded. */
const SHOWN_RUN = 3
const CHARACTERS_PER_LINE = 50
const ROUGH = 'Too many repeat to tell which of them moved.'

const line = (side: Line['side'], text: string): Line => ({ side, parts: [{ text }] })
const isLarge = (value: unknown) => countChildren(value) > (kindOf(value) === 'object' ? FEW_KEYS : FEW_ROWS)

function rowsOf(value: unknown): NamedRow[] {
  const { isNamed } = bracketsOf(value)!
  return childrenOf(value).map((child) => ({
    identity: isNamed ? fingerprint(child.key) : identityOfRow(child.value),
    name: isNamed ? `${child.name}: ` : '',
    value: child.value,
  }))
}

function orderOf(value: unknown): Order {
  const kind = kindOf(value)
  return kind === 'array' ? 'list' : kind === 'set' || isMapLike(kind) ? 'sequence' : 'bag'
}

/** Makes lines as they are asked for, so that a comparison further down waits until it is shown. */
class Writer {
  isCut = false
  private readonly limit: number

  constructor(limit: number) {
    this.limit = limit
  }

  *whole(side: 'before' | 'after', value: unknown, indent = '', name = ''): Generator<Line> {
    if (isLarge(value))
      yield line('remark', indent + count(countChildren(value), 'row') + (side === 'after' ? ' added' : ' removed'))
    const { lines, isCut } = linesOf(value, this.limit)
    for (const [at, text] of lines.entries()) yield line(side, indent + (at ? '' : name) + text)
    this.isCut ||= isCut
  }

  *compare(before: unknown, after: unknown, indent = '', name = ''): Generator<Line> {
    const [old, brackets] = [bracketsOf(before), bracketsOf(after)]
    if (brackets && old?.open === brackets.open) {
      yield line('same', indent + name + brackets.open)
      const noun = isLarge(before) || isLarge(after) ? 'row' : undefined
      yield* this.rows(rowsOf(before), rowsOf(after), orderOf(after), `${indent}  `, noun)
      yield line('same', indent + brackets.close)
    } else if (old || brackets) {
      yield* this.whole('before', before, indent, name)
      yield* this.whole('after', after, indent, name)
    } else if (
      typeof before === 'string' &&
      typeof after === 'string' &&
      before.includes('\n') &&
      after.includes('\n')
    ) {
      if (name) yield line('same', indent + name)
      yield* this.text(before, after, name ? `${indent}  ` : indent)
    } else {
      const [olds, news] = compareWords(preview(before, false, Infinity), preview(after, false, Infinity))
      yield { side: 'before', parts: [{ text: indent + name }, ...this.bounded(olds)] }
      yield { side: 'after', parts: [{ text: indent + name }, ...this.bounded(news)] }
    }
  }

  /** Only the lines from the first edit to the last are split, since a long text mostly changes in one place. */
  private *text(before: string, after: string, indent: string): Generator<Line> {
    const [start, end] = editBetween(before, after).splice
    const head = start && before.lastIndexOf('\n', start - 1) + 1
    const lineEnd = before.indexOf('\n', end)
    const tail = lineEnd < 0 ? 0 : before.length - lineEnd
    const [olds, news] = [before, after].map((text) =>
      text
        .slice(head, text.length - tail)
        .split('\n')
        .map((value) => ({ identity: undefined, name: '', value })),
    ) as [NamedRow[], NamedRow[]]
    if (head) yield line('remark', `${indent}… ${count(head, 'unchanged character')}`)
    yield* this.rows(olds, news, 'list', indent, Math.max(olds.length, news.length) > FEW_ROWS ? 'line' : undefined)
    if (tail) yield line('remark', `${indent}… ${count(tail, 'unchanged character')}`)
  }

  /** @param noun What the tally calls a row. Without it there is no tally. */
  private *rows(before: NamedRow[], after: NamedRow[], order: Order, indent: string, noun?: string): Generator<Line> {
    const { fates, isRough } = fatesOf(before, after, order)
    const tally = noun && describeTally(tallyOf(fates), noun)
    if (tally) yield line('remark', indent + tally)
    if (isRough) yield line('remark', indent + ROUGH)
    for (let at = 0; at < fates.length;) {
      let end = at
      while (fates[end]?.kind === 'same' && !fates[end]!.hasMoved) end++
      if (end - at > SHOWN_RUN) {
        yield line('remark', `${indent}… ${(end - at).toLocaleString('en')} unchanged`)
        at = end
      } else yield* this.row(fates[at++]!, indent)
    }
  }

  private *row(fate: Fate<NamedRow>, indent: string): Generator<Line> {
    const { name, value } = fate.row
    if (fate.hasMoved || fate.kind === 'same')
      yield line(fate.hasMoved ? 'moved' : 'same', indent + name + preview(value))
    if (fate.kind === 'changed') yield* this.compare(fate.old.value, value, indent, name)
    if (fate.kind === 'added') yield* this.whole('after', value, indent, name)
    if (fate.kind === 'removed') yield* this.whole('before', value, indent, name)
  }

  private bounded(parts: readonly Part[]): Part[] {
    const shown: Part[] = []
    let room = this.limit * CHARACTERS_PER_LINE
    for (const part of parts) {
      if (part.text.length > room) {
        this.isCut = true
        return [...shown, { ...part, text: part.text.slice(0, room) }, { text: '…' }]
      }
      shown.push(part)
      room -= part.text.length
    }
    return shown
  }
}

type Side = { readonly op: string; readonly value?: unknown }

/** At most `limit` lines of a patch. */
export function linesOfChange(patch: Side, inverse: Side, limit: number): { lines: Line[]; isCut: boolean } {
  const writer = new Writer(limit)
  const all =
    patch.op === 'remove'
      ? writer.whole('before', inverse.value)
      : inverse.op === 'remove'
        ? writer.whole('after', patch.value)
        : writer.compare(inverse.value, patch.value)
  const lines: Line[] = []
  for (const next of all) {
    if (lines.length === limit) return { lines, isCut: true }
    lines.push(next)
  }
  return { lines, isCut: writer.isCut }
}
