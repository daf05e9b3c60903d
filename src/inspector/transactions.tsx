import { type LogEntry, pathsOf } from '../devtools/entry.js'
import type { Leak, OpenTransaction } from '../index.js'
import { formatPath } from '../value/path.js'
import { count, formatDuration, formatTime } from './format.js'
import { LEAK_REASONS } from './wording.js'

const SHOWN = 50
const WHERE = 'Where it was opened'
const NO_STACK = `${WHERE} is recorded only in development.`

function Stack({ stack, isOpen }: { stack: string | undefined; isOpen?: boolean }) {
  if (!stack) return <p className="muted">{NO_STACK}</p>
  return (
    <details open={isOpen}>
      <summary>{WHERE}</summary>
      <pre>{stack.replace(/^ +/gm, '')}</pre>
    </details>
  )
}

export function LeakNote({ leak, title = 'Leak' }: { leak: Leak; title?: string }) {
  return (
    <div className="note leaked">
      <p className="note-title">
        {title} <code>{pathsOf(leak).map(formatPath).join(', ')}</code>
      </p>
      <p className="message">{LEAK_REASONS[leak.reason]}</p>
      <Stack stack={leak.stack} isOpen />
    </div>
  )
}

/** What `LeakNote` shows, for the filter. */
export function textsOfLeak(leak: Leak): string[] {
  const where = leak.stack ? [WHERE, leak.stack] : [NO_STACK]
  return ['Leak', pathsOf(leak).map(formatPath).join(', '), LEAK_REASONS[leak.reason], ...where]
}

function Rest({ total }: { total: number }) {
  return total > SHOWN && <p className="muted">and {count(total - SHOWN, 'other')}</p>
}

export function Transactions({ open, leaks }: { open: readonly OpenTransaction[]; leaks: readonly LogEntry[] }) {
  return (
    <div className="split">
      <div className="detail" role="group" aria-label="Open transactions" tabIndex={0}>
        <h3>Open now</h3>
        {!open.length && <p className="muted facts">No transaction is open.</p>}
        {open.slice(0, SHOWN).map(({ id, label, paths, optimistic, status, ageMs, stack }) => (
          <div key={id} className="note">
            <p className="note-title">
              #{id} {label} <code>{paths.map(formatPath).join(', ')}</code>
              {optimistic && <span className="chip">optimistic</span>}
              {status === 'committing' && <span className="chip">committing</span>}
              <span className="age">{formatDuration(ageMs)}</span>
            </p>
            <Stack stack={stack} />
          </div>
        ))}
        <Rest total={open.length} />
      </div>
      <div className="detail" role="group" aria-label="Leaks" tabIndex={0}>
        <h3>Leaks</h3>
        {!leaks.length && <p className="muted facts">No transaction has leaked.</p>}
        {leaks
          .slice(-SHOWN)
          .reverse()
          .map(({ id, leak, time }) => (
            <LeakNote key={id} leak={leak!} title={`#${id} ${leak!.label ?? ''} at ${formatTime(time)}`} />
          ))}
        <Rest total={leaks.length} />
      </div>
    </div>
  )
}
