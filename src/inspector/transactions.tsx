import type { LogEntry } from '../devtools/entry.js'
import type { Leak, OpenTransaction } from '../index.js'
import { formatPath } from '../value/path.js'
import { count, formatDuration, formatTime } from './format.js'

const SHOWN = 50

const REASONS = {
  timeout: 'It stayed open past its timeoutMs, and was rolled back.',
  collected: 'It was dropped while still open, and was rolled back.',
}

function Stack({ stack, isOpen }: { stack: string | undefined; isOpen?: boolean }) {
  if (!stack) return <p className="muted">Where it was opened is recorded only in development.</p>
  return (
    <details open={isOpen}>
      <summary>Where it was opened</summary>
      <pre>{stack.replace(/^ +/gm, '')}</pre>
    </details>
  )
}

export function LeakNote({ leak, title = 'Leak' }: { leak: Leak; title?: string }) {
  return (
    <div className="note leaked">
      <p className="note-title">
        {title} <code>{formatPath(leak.path)}</code>
      </p>
      <p className="message">{REASONS[leak.reason]}</p>
      <Stack stack={leak.stack} isOpen />
    </div>
  )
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
