import { useState } from 'react'
import { type ErrorSummary, type LogEntry, summarize } from '../devtools/entry.js'
import type { Recorder } from '../devtools/recorder.js'
import { Changes, textsOfChanges } from './diff/changes.js'
import { count } from './format.js'
import { OutcomeBadge, SyncBadge } from './marks.js'
import { LeakNote, textsOfLeak } from './transactions.js'
import { explanationOf, factsOf, headingOfChanges, titleOf } from './wording.js'

const SHOWN_ISSUES = 50

function Failure({ error: { name, code, message, issues }, outcome }: { error: ErrorSummary; outcome: string }) {
  return (
    <div className={`note ${outcome}`}>
      <p className="note-title">
        {name} {code && <code>{code}</code>}
      </p>
      {!issues.length && <p className="message">{message}</p>}
      {issues.slice(0, SHOWN_ISSUES).map((issue, index) => (
        <p key={index} className="message">
          <span className="chip">{issue.rule} rule</span> <code>{issue.path}</code> {issue.message}
        </p>
      ))}
      {issues.length > SHOWN_ISSUES && <p>and {count(issues.length - SHOWN_ISSUES, 'more issue')}</p>}
    </div>
  )
}

export function Detail({ entry, recorder, onJump }: { entry: LogEntry; recorder: Recorder; onJump(): void }) {
  const { id, outcome, leak, patches } = entry
  const [notice, setNotice] = useState('')
  const error = summarize(entry.error)
  const explanation = explanationOf(entry)

  async function jump(): Promise<void> {
    onJump()
    const earlier = new Set(recorder.entries)
    try {
      await recorder.jumpTo(entry)
      setNotice(`Jumped to the state after #${id}.`)
    } catch {
      // The log's copy of the error, since that one is free of secrets.
      const refusal = recorder.entries.findLast((last) => last.origin === 'jump' && !earlier.has(last))
      setNotice(`The jump was refused. ${summarize(refusal?.error)?.message ?? 'This entry has left the log.'}`)
    }
  }

  return (
    <div className="detail" role="group" aria-label="Selected entry" tabIndex={0}>
      <div className="heading">
        <h3>{titleOf(entry)}</h3>
        <OutcomeBadge outcome={outcome} />
        {entry.sync && <SyncBadge fate={entry.sync} />}
        {outcome === 'committed' && (
          <button type="button" className="button" onClick={jump}>
            Jump here
          </button>
        )}
      </div>
      <p className="muted facts">{factsOf(entry)}</p>
      <p className="notice" role="status">
        {notice}
      </p>
      {explanation && <p className="note">{explanation}</p>}
      {error && <Failure error={error} outcome={outcome} />}
      {leak && <LeakNote leak={leak} />}
      {patches.length > 0 && (
        <>
          <h4>{headingOfChanges(entry)}</h4>
          <Changes entry={entry} />
        </>
      )}
    </div>
  )
}

/** What `Detail` shows below its heading, for the filter. */
export function textsOfDetail(entry: LogEntry): (string | undefined)[] {
  const error = summarize(entry.error)
  const issues = error?.issues.map(({ rule, path, message }) => `${rule} rule ${path} ${message}`) ?? []
  return [
    [factsOf(entry), explanationOf(entry), headingOfChanges(entry), error?.name, error?.code, error?.message],
    issues,
    entry.leak ? textsOfLeak(entry.leak) : [],
    textsOfChanges(entry),
  ].flat()
}
