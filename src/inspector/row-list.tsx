import {
  type HTMLAttributes,
  type KeyboardEvent,
  type ReactNode,
  useEffect,
  useLayoutEffect,
  useRef,
  useState,
} from 'react'

const OVERSCAN = 6

interface RowListProps<Row> {
  role: 'listbox' | 'tree'
  label: string
  rows: readonly Row[]
  rowHeight: number
  active: number
  onActivate(index: number): void
  /** Gives the row to move to, for a key that it has dealt with. */
  onKey?(key: string): number | undefined
  /** The attributes and children of a row. */
  describe(row: Row, index: number): HTMLAttributes<HTMLDivElement>
}

/** A list that draws only the rows in view, and is one tab stop in which the arrow keys move. */
export function RowList<Row extends { readonly id: string | number }>(props: RowListProps<Row>): ReactNode {
  const { role, label, rows, rowHeight, active, onActivate, onKey, describe } = props
  const element = useRef<HTMLDivElement>(null)
  const lastRows = useRef(rows)
  const [scrollTop, setScrollTop] = useState(0)
  const [height, setHeight] = useState(window.innerHeight)
  const page = Math.ceil(height / rowHeight)

  useEffect(() => {
    if (typeof ResizeObserver !== 'function') return
    const list = element.current!
    const observer = new ResizeObserver(() => {
      setHeight(list.clientHeight || window.innerHeight)
      setScrollTop(list.scrollTop)
    })
    observer.observe(list)
    return () => observer.disconnect()
  }, [])

  // What the user has scrolled to stays put while rows come and go above it.
  useLayoutEffect(() => {
    const list = element.current!
    const before = Math.floor(list.scrollTop / rowHeight)
    const anchor = list.scrollTop > 0 ? lastRows.current[before] : undefined
    lastRows.current = rows
    const after = anchor ? rows.findIndex(({ id }) => id === anchor.id) : -1
    if (after >= 0 && after !== before) list.scrollTop += (after - before) * rowHeight
    setScrollTop(list.scrollTop)
  }, [rows, rowHeight])

  function moveTo(wanted: number): void {
    const list = element.current!
    const index = Math.max(0, Math.min(rows.length - 1, wanted))
    const top = index * rowHeight
    list.scrollTop = Math.min(top, Math.max(list.scrollTop, top + rowHeight - list.clientHeight))
    onActivate(index)
  }

  function onKeyDown(event: KeyboardEvent): void {
    if (event.altKey || event.ctrlKey || event.metaKey || !rows.length) return
    const moves: Record<string, number> = {
      ArrowDown: active + 1,
      ArrowUp: active - 1,
      PageDown: active + page - 1,
      PageUp: active - page + 1,
      Home: 0,
      End: rows.length - 1,
    }
    const target = moves[event.key] ?? onKey?.(event.key)
    if (target === undefined) return
    event.preventDefault()
    moveTo(target)
  }

  const first = Math.max(0, Math.floor(scrollTop / rowHeight) - OVERSCAN)
  const drawn = rows.slice(first, first + page + 2 * OVERSCAN).map((_, offset) => first + offset)
  // A screen reader is on the active row, so it is there even when out of view.
  if (rows[active] && !drawn.includes(active)) drawn[active < first ? 'unshift' : 'push'](active)

  return (
    <div
      ref={element}
      className="rows"
      role={role}
      tabIndex={0}
      aria-label={label}
      aria-activedescendant={rows[active] && `${role}-${active}`}
      onKeyDown={onKeyDown}
      onScroll={(event) => setScrollTop(event.currentTarget.scrollTop)}
    >
      <div role="presentation" style={{ height: rows.length * rowHeight }}>
        {drawn.map((index) => {
          const { style, ...attributes } = describe(rows[index]!, index)
          return (
            <div
              key={rows[index]!.id}
              id={`${role}-${index}`}
              className="row"
              role={role === 'tree' ? 'treeitem' : 'option'}
              aria-selected={index === active}
              style={{ ...style, top: index * rowHeight, height: rowHeight }}
              onClick={() => onActivate(index)}
              {...attributes}
            />
          )
        })}
      </div>
    </div>
  )
}
