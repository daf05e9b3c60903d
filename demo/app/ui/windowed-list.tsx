import type { Rows } from 'mutguard/derive'
import { type ReactNode, useState, useSyncExternalStore } from 'react'
import { flushSync } from 'react-dom'

const ROW_HEIGHT = 56
/** Has room for the longest note and route, on two lines each. */
const NARROW_ROW_HEIGHT = 112
const ROWS_IN_VIEW = 8
/** Drawn beyond each edge, so that a fast scroll shows no gap. */
const SPARE_ROWS = 8

const narrow = matchMedia('(width < 38rem)')

function onWidthChange(listener: () => void) {
  narrow.addEventListener('change', listener)
  return () => narrow.removeEventListener('change', listener)
}

interface WindowedListProps<Item> {
  label: string
  items: Rows<Item>
  children: (item: Item) => ReactNode
}

/** Draws only the rows near the view, so that 100,000 cost the DOM no more than 24. */
export function WindowedList<Item extends { id: string }>({ label, items, children }: WindowedListProps<Item>) {
  const isNarrow = useSyncExternalStore(onWidthChange, () => narrow.matches)
  const rowHeight = isNarrow ? NARROW_ROW_HEIGHT : ROW_HEIGHT
  const [scrollTop, setScrollTop] = useState(0)
  const topRow = Math.floor(scrollTop / rowHeight)
  const start = Math.max(0, Math.min(topRow, items.size - ROWS_IN_VIEW) - SPARE_ROWS)
  return (
    <div
      className={isNarrow ? 'windowed narrow' : 'windowed'}
      role="group"
      aria-label={label}
      tabIndex={0}
      style={{ height: ROWS_IN_VIEW * ROW_HEIGHT }}
      // React would render a scroll after the paint, and a far jump would show an empty list until then.
      onScroll={({ currentTarget }) => flushSync(() => setScrollTop(currentTarget.scrollTop))}
    >
      <ol style={{ height: items.size * rowHeight, paddingTop: start * rowHeight }}>
        {items.slice(start, start + ROWS_IN_VIEW + 2 * SPARE_ROWS).map((item, index) => (
          <li key={item.id} style={{ height: rowHeight }} aria-posinset={start + index + 1} aria-setsize={items.size}>
            {children(item)}
          </li>
        ))}
      </ol>
    </div>
  )
}
