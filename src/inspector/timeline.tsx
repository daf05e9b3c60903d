import { memo, useMemo, useState } from 'react'
import type { LogEntry } from '../devtools/entry.js'
import type { Recorder } from '../devtools/recorder.js'
import { Detail } from './detail.js'
import { type Filter, applyFilter } from './filter.js'
import { formatTime } from './format.js'
import { Icon, SyncBadge } from './marks.js'
import { useRemembered } from './memory.js'
import { RowList } from './row-list.js'
import { OUTCOME_NAMES, badgeOf, titleOf } from './wording.js'

const EntryRow = memo(function EntryRow({ entry }: { entry: LogEntry }) {
  const { id, outcome, slices, time, sync } = entry
  const [label, badge] = [titleOf(entry), badgeOf(entry)]
  return (
    <>
      <Icon shape={outcome} />
      <span className="muted serial">#{id}</span>
      <span className="clip label" title={label}>
        {label}
      </span>
      <span className={outcome === 'committed' ? 'unseen' : `badge ${outcome}`}>{OUTCOME_NAMES[outcome]}</span>
      {badge && <span className="badge origin">{badge}</span>}
      {sync && <SyncBadge fate={sync} />}
      <span className="clip muted slices">{slices.join(', ')}</span>
      <span className="muted time">{formatTime(time)}</span>
    </>
  )
})

/** The entry that stays selected while others arrive. */
interface Choice {
  readonly id: number
  lastsWhile?(entries: readonly LogEntry[]): boolean
}

/** A jump's entry stays, with its notice, until something other than a jump happens. */
function untilNextEntry(id: number, present: readonly LogEntry[]): Choice {
  const newestOf = (entries: readonly LogEntry[]) => entries.findLast(({ origin }) => origin !== 'jump')?.id
  const newest = newestOf(present)
  return { id, lastsWhile: (entries) => newestOf(entries) === newest }
}

export function Timeline({ recorder, entries }: { recorder: Recorder; entries: readonly LogEntry[] }) {
  const [filter, setFilter] = useRemembered<Filter>('filter', { text: '', slice: '', outcome: '' })
  const [choice, setChoice] = useState<Choice>()
  const chosenId = choice?.lastsWhile?.(entries) === false ? undefined : choice?.id
  const rows = useMemo(() => applyFilter(entries, filter).reverse(), [entries, filter])
  // Until the user picks an entry, the newest is shown. Going back to the top of the list follows the newest again.
  const active = Math.max(
    0,
    rows.findIndex(({ id }) => id === chosenId),
  )
  const entry = rows[active]
  const { sliceNames } = recorder.extension
  const field = (name: keyof Filter) => ({
    value: filter[name],
    onChange: (event: { target: { value: string } }) => setFilter({ ...filter, [name]: event.target.value }),
  })

  return (
    <div className="split">
      <div className="entries">
        <div className="filters">
          <input type="search" aria-label="Filter by text" placeholder="Filter" spellCheck={false} {...field('text')} />
          {sliceNames && (
            <select aria-label="Filter by slice" {...field('slice')}>
              <option value="">All slices</option>
              {sliceNames.map((name) => (
                <option key={name} value={name}>
                  {name}
                </option>
              ))}
            </select>
          )}
          <select aria-label="Filter by outcome" {...field('outcome')}>
            <option value="">All outcomes</option>
            {Object.entries(OUTCOME_NAMES).map(([outcome, name]) => (
              <option key={outcome} value={outcome}>
                {name}
              </option>
            ))}
          </select>
        </div>
        {entry ? (
          <RowList
            role="listbox"
            label="Transactions, newest first"
            rows={rows}
            rowHeight={28}
            active={active}
            onActivate={(index) => setChoice(index === 0 && active > 0 ? undefined : { id: rows[index]!.id })}
            describe={(row, index) => ({
              'aria-posinset': index + 1,
              'aria-setsize': rows.length,
              children: <EntryRow entry={row} />,
            })}
          />
        ) : (
          <p className="empty" role="status">
            {entries.length ? 'No entry matches the filter.' : 'Nothing yet. Commits, refusals and leaks appear here.'}
          </p>
        )}
      </div>
      {entry ? (
        <Detail
          key={entry.id}
          entry={entry}
          recorder={recorder}
          onJump={() => setChoice(untilNextEntry(entry.id, entries))}
        />
      ) : (
        <div className="detail" />
      )}
    </div>
  )
}
