// Two versions of one line, with the words that differ marked and the long stretches between them left out.
import { editBetween } from '../../value/text-edits.js'
import { isBlank, lineUpPast } from './line-up.js'

export interface Part {
  readonly text: string
  readonly isMarked?: boolean
}

/** So many characters are shown on each side of an edit. */
const CONTEXT = 60

const wordsOf = (text: string): string[] => text.match(/[\p{L}\p{N}]+|[^]/gu) ?? []

function shorten(text: string): string {
  return text.length > 3 * CONTEXT ? `${text.slice(0, CONTEXT)} … ${text.slice(-CONTEXT)}` : text
}

function partsOf(words: readonly string[], isKept: (at: number) => boolean): Part[] {
  const parts: Part[] = []
  for (let start = 0, end = 1; end <= words.length; end++) {
    if (end < words.length && isKept(end) === isKept(start)) continue
    const text = words.slice(start, end).join('')
    parts.push(isKept(start) ? { text: shorten(text) } : { text, isMarked: true })
    start = end
  }
  return parts
}

export function compareWords(before: string, after: string): [Part[], Part[]] {
  // The shared ends are cut off natively, since a keystroke in a long text would otherwise split all of it.
  const [start, end] = editBetween(before, after).splice
  const [head, tail] = [start, before.length - end].map((shared) => (shared > 2 * CONTEXT ? shared - CONTEXT : 0))
  const middleOf = (text: string) => `${head ? '…' : ''}${text.slice(head, text.length - tail!)}${tail ? '…' : ''}`
  const [olds, news] = [wordsOf(middleOf(before)), wordsOf(middleOf(after))]
  const places = lineUpPast(new Set([...olds, ...news].filter(isBlank)), olds, news)
  if (!places?.some((place) => place >= 0)) return [[{ text: olds.join('') }], [{ text: news.join('') }]]
  const kept = new Set(places)
  return [partsOf(olds, (at) => kept.has(at)), partsOf(news, (at) => places[at]! >= 0)]
}
