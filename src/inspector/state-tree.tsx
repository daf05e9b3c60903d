import { useMemo, useState } from 'react'
import { kindOf } from '../value/kind.js'
import { childrenOf, count, countChildren, preview, toneOf } from './format.js'
import { Icon } from './marks.js'
import { useRemembered } from './memory.js'
import { RowList } from './row-list.js'

interface TreeRow {
  readonly id: string
  readonly name: string
  readonly value: unknown
  readonly level: number
  readonly parent: number
  readonly position: number
  readonly siblings: number
  readonly isOpen: boolean
}

/** A slice with no more entries than this starts open. */
const SMALL = 12
const TEXT_LENGTH = 500

function flatten(state: unknown, choices: ReadonlyMap<string, boolean>): TreeRow[] {
  const rows: TreeRow[] = []
  const add = (children: ReturnType<typeof childrenOf>, parent: number, level: number) => {
    const prefix = rows[parent]?.id ?? ''
    // Objects that are keys of a Map can look alike.
    const seen = new Set<string>()
    children.forEach(({ name, value }, position) => {
      const id = `${prefix}/${seen.has(name) ? `#${position}` : name.length}:${name}`
      seen.add(name)
      const isOpen = choices.get(id) ?? (level === 1 && countChildren(value) <= SMALL)
      rows.push({ id, name, value, level, parent, position, siblings: children.length, isOpen })
      if (isOpen) add(childrenOf(value), rows.length - 1, level + 1)
    })
  }
  add(countChildren(state) ? childrenOf(state) : [{ key: 'value', name: 'value', value: state }], -1, 1)
  return rows
}

export function StateTree({ state }: { state: unknown }) {
  const [choices, setChoices] = useRemembered<ReadonlyMap<string, boolean>>('branches', new Map())
  const [activeId, setActiveId] = useState<string>()
  const rows = useMemo(() => flatten(state, choices), [state, choices])
  const active = Math.max(
    0,
    rows.findIndex(({ id }) => id === activeId),
  )
  const toggle = ({ id, isOpen }: TreeRow) => setChoices(new Map(choices).set(id, !isOpen))

  function onKey(key: string): number | undefined {
    const row = rows[active]!
    const isBranch = countChildren(row.value) > 0
    if (key === 'ArrowRight' && isBranch && row.isOpen) return active + 1
    if (key === 'ArrowLeft' && !(isBranch && row.isOpen)) return row.parent < 0 ? active : row.parent
    if (!['ArrowRight', 'ArrowLeft', 'Enter', ' '].includes(key)) return undefined
    if (isBranch) toggle(row)
    return active
  }

  function describe(row: TreeRow) {
    const { id, name, value, level, position, siblings, isOpen } = row
    const size = countChildren(value)
    const text = preview(value, false, TEXT_LENGTH)
    return {
      'aria-level': level,
      'aria-posinset': position + 1,
      'aria-setsize': siblings,
      'aria-expanded': size ? isOpen : undefined,
      style: { paddingLeft: level * 16 - 6 },
      onClick() {
        setActiveId(id)
        if (size) toggle(row)
      },
      children: (
        <>
          {size ? <Icon shape="branch" /> : <span className="icon" />}
          <span className="key">{name}</span>
          {size > 0 && (isOpen || size > SMALL) && (
            <span className="chip">{count(size, kindOf(value) === 'object' ? 'key' : 'item')}</span>
          )}
          {!(size && isOpen) && (
            <span className={`clip ${toneOf(value)}`} title={text}>
              {text}
            </span>
          )}
        </>
      ),
    }
  }

  return (
    <RowList
      role="tree"
      label="Current state"
      rows={rows}
      rowHeight={24}
      active={active}
      onActivate={(index) => setActiveId(rows[index]!.id)}
      onKey={onKey}
      describe={describe}
    />
  )
}
