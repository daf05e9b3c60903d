import { type ReactNode, memo, useState } from 'react'
import type { LogEntry } from '../devtools/entry.js'
import { align } from '../patch/align.js'
import type { Patch } from '../types.js'
import { formatPath } from '../value/path.js'
import { count, linesOf } from './format.js'

const CHANGES_AT_ONCE = 25
const LINES_AT_ONCE = 40
const VERBS = { add: 'added', remove: 'removed', replace: 'changed' }

function Line({ side, children }: { side: 'before' | 'after' | 'same'; children: ReactNode }) {
  return (
    <div className={`line ${side}`}>
      <span className="sign" aria-hidden="true">
        {{ before: '−', after: '+', same: '' }[side]}
      </span>
      {side !== 'same' && <span className="unseen">{side}: </span>}
      <span>{children}</span>
    </div>
  )
}

const wordsOf = (text: string): string[] => text.match(/[\p{L}\p{N}]+|[^]/gu) ?? []

/** Marks the words of a line that differ from its counterpart. */
function highlight(line: string, other: string | undefined): ReactNode {
  if (other === undefined) return line
  const [words, others] = [wordsOf(line), wordsOf(other)]
  const shortest = Math.min(words.length, others.length)
  let start = 0
  let end = 0
  while (start < shortest && words[start] === others[start]) start++
  while (end < shortest - start && words.at(-1 - end) === others.at(-1 - end)) end++
  if (!start && !end) return line
  const part = (from: number, to?: number) => words.slice(from, to).join('')
  return (
    <>
      {part(0, start)}
      <mark>{part(start, words.length - end)}</mark>
      {part(words.length - end)}
    </>
  )
}

function compare(before: readonly string[], after: readonly string[]): ReactNode[] {
  const lines: ReactNode[] = []
  const add = (side: 'before' | 'after' | 'same', text: ReactNode) =>
    lines.push(
      <Line key={lines.length} side={side}>
        {text}
      </Line>,
    )
  let done = 0
  for (const { from, removed, at, added } of align(before, after)) {
    const [old, fresh] = [before.slice(from, from + removed), after.slice(at, at + added)]
    const isPaired = removed === added
    for (const line of before.slice(done, from)) add('same', line)
    old.forEach((line, index) => add('before', highlight(line, isPaired ? fresh[index] : undefined)))
    fresh.forEach((line, index) => add('after', highlight(line, isPaired ? old[index] : undefined)))
    done = from + removed
  }
  for (const line of before.slice(done)) add('same', line)
  return lines
}

function Change({ patch, inverse }: { patch: Patch; inverse: Patch }) {
  const [limit, setLimit] = useState(LINES_AT_ONCE)
  const [before, after] = [inverse, patch].map(({ op, value }) => (op === 'remove' ? undefined : linesOf(value, limit)))
  return (
    <li className="change">
      <div className="change-title">
        <code>{formatPath(patch.path)}</code>
        <span className="muted">{VERBS[patch.op]}</span>
      </div>
      {compare(before?.lines ?? [], after?.lines ?? [])}
      {(before?.isCut || after?.isCut) && (
        <button type="button" className="more" onClick={() => setLimit(limit * 4)}>
          Show more lines
        </button>
      )}
    </li>
  )
}

export const Changes = memo(function Changes({ entry: { patches, inversePatches } }: { entry: LogEntry }) {
  const [limit, setLimit] = useState(CHANGES_AT_ONCE)
  return (
    <>
      <ul>
        {patches.slice(0, limit).map((patch, index) => (
          <Change key={index} patch={patch} inverse={inversePatches.at(-1 - index)!} />
        ))}
      </ul>
      {patches.length > limit && (
        <button type="button" className="button" onClick={() => setLimit(limit * 2)}>
          Show more ({count(patches.length - limit, 'change')} left)
        </button>
      )}
    </>
  )
})
