import { memo, useMemo, useState } from 'react'
import type { LogEntry } from '../../devtools/entry.js'
import type { Patch } from '../../types.js'
import { formatPath } from '../../value/path.js'
import { count } from '../format.js'
import { type Line, linesOfChange } from './lines.js'
import { overviewOf } from './overview.js'

const CHANGES_AT_ONCE = 25
const LINES_AT_ONCE = 40
const SIGNS = { before: '−', after: '+', moved: '↕', same: '', remark: '' }

function DiffLine({ side, parts }: Line) {
  return (
    <div className={`line ${side}`}>
      <span className="sign" aria-hidden="true">
        {SIGNS[side]}
      </span>
      {SIGNS[side] && <span className="unseen">{side}: </span>}
      <span>{parts.map(({ text, isMarked }, index) => (isMarked ? <mark key={index}>{text}</mark> : text))}</span>
    </div>
  )
}

function Change({ patch, inverse, verb }: { patch: Patch; inverse: Patch; verb: string }) {
  const [limit, setLimit] = useState(LINES_AT_ONCE)
  const { lines, isCut } = useMemo(() => linesOfChange(patch, inverse, limit), [patch, inverse, limit])
  return (
    <li className="change">
      <div className="change-title">
        <code>{formatPath(patch.path)}</code>
        <span className="muted">{verb}</span>
      </div>
      {lines.map((line, index) => (
        <DiffLine key={index} {...line} />
      ))}
      {isCut && (
        <button type="button" className="more" onClick={() => setLimit(limit * 4)}>
          Show more lines
        </button>
      )}
    </li>
  )
}

export const Changes = memo(function Changes({ entry }: { entry: LogEntry }) {
  const { patches, inversePatches } = entry
  const { tallies, remark, verbOf } = overviewOf(entry)
  const [limit, setLimit] = useState(CHANGES_AT_ONCE)
  return (
    <>
      {tallies.map((tally, index) => (
        <p key={index} className="tally">
          {tally}
        </p>
      ))}
      {remark && <p className="muted">{remark}</p>}
      <ul>
        {patches.slice(0, limit).map((patch, index) => (
          <Change key={index} patch={patch} inverse={inversePatches.at(-1 - index)!} verb={verbOf(patch)} />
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

/** What `Changes` shows before any "Show more", for the filter. */
export function textsOfChanges(entry: LogEntry): string[] {
  const { tallies, remark, verbOf } = overviewOf(entry)
  const changes = entry.patches.slice(0, CHANGES_AT_ONCE).flatMap((patch, index) => {
    const { lines } = linesOfChange(patch, entry.inversePatches.at(-1 - index)!, LINES_AT_ONCE)
    return [verbOf(patch), ...lines.map(({ parts }) => parts.map(({ text }) => text).join(''))]
  })
  return [...tallies, remark, ...changes]
}
