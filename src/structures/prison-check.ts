// The rule that keeps a damaged save, a newer format or a stray edit out of a Prison.
import type { StandardSchemaV1 } from '@standard-schema/spec'
import { sentences } from '../errors.js'
import { advice } from '../platform.js'
import { validateWith } from '../store/internal.js'
import { readPath } from '../value/container.js'
import { isObject, isThenable } from '../value/kind.js'
import {
  DEPTH,
  FORMAT,
  type FreeSlot,
  type Layout,
  MOST_SLOTS,
  WIDTH,
  isSlotIndex,
  isTenant,
  slotPath,
} from './prison-layout.js'

interface ChangedSlot {
  readonly index: number
  readonly before: unknown
  readonly after: unknown
}

const NO_SLOTS: readonly unknown[] = []

/** Lists the slots that differ, skipping what the two layouts share. Gives `undefined` if `next` has the wrong shape. */
function changedSlots(previous: Layout, next: Layout): ChangedSlot[] | undefined {
  const changed: ChangedSlot[] = []
  const { end } = next.counts
  const unchangedEnd = end === previous.counts.end ? Infinity : Math.min(end, previous.counts.end)

  /** @param span How many slots fit below each element of this array. */
  function walk(before: readonly unknown[], after: unknown, start: number, span: number): boolean {
    const length = Math.max(0, Math.min(WIDTH, Math.ceil((end - start) / span)))
    if (!Array.isArray(after) || after.length !== length) return false
    for (let at = 0; at < Math.max(before.length, length); at++) {
      const index = start + at * span
      // If `end` has moved, the arrays around it are measured even where they are shared.
      const mustBeMeasured = span > 1 && index + span > unchangedEnd
      if (before[at] === after[at] && before[at] !== undefined && !mustBeMeasured) continue
      if (span === 1) changed.push({ index, before: before[at], after: after[at] })
      else if (!walk((before[at] ?? NO_SLOTS) as unknown[], at < length ? after[at] : NO_SLOTS, index, span / WIDTH))
        return false
    }
    return true
  }
  return walk(previous.slots, next.slots, 0, WIDTH ** (DEPTH - 1)) ? changed : undefined
}

function freeSlotAt(layout: Layout, index: number): FreeSlot | undefined {
  const slot = isSlotIndex(index) ? readPath(layout, slotPath(index)) : undefined
  return isObject(slot) && !isTenant(slot) ? (slot as FreeSlot) : undefined
}

function isLinked(layout: Layout, index: number | null): boolean {
  const slot = index !== null && freeSlotAt(layout, index)
  if (!slot) return true
  const { previous, next } = slot
  return (
    (previous === null ? layout.counts.free : freeSlotAt(layout, previous)?.next) === index &&
    (next === null || (next !== index && freeSlotAt(layout, next)?.previous === index))
  )
}

function isSound(previous: Layout, next: Layout, changed: readonly ChangedSlot[]): boolean {
  const { size, end, free } = next.counts
  let expectedSize = previous.counts.size
  for (const { index, before, after } of changed) {
    expectedSize += Number(isTenant(after)) - Number(isTenant(before))
    if (index >= end) continue
    if (isTenant(after) ? !Number.isSafeInteger(after.id) || !('value' in after) : !isObject(after)) return false
  }
  // A link can break at either of its ends, so the former neighbours of a free slot are looked at too.
  const suspects = changed.flatMap(({ index }) => {
    const wasFree = freeSlotAt(previous, index)
    return wasFree ? [index, wasFree.previous, wasFree.next] : index
  })
  return (
    size === expectedSize &&
    (free === null ? size === end : freeSlotAt(next, free)?.previous === null) &&
    [previous.counts.free, ...suspects].every((index) => isLinked(next, index))
  )
}

const refusal = (message: string) => ({ issues: [{ message }] })

/**
 * Checks the layout, and each new or changed value against `cellSchema`. The committed layout has passed before, so
 * the cost follows the change.
 */
export function layoutSchema(committed: () => Layout, cellSchema: StandardSchemaV1 | undefined): StandardSchemaV1 {
  function validate(value: unknown): ReturnType<StandardSchemaV1.Props['validate']> {
    const next = value as Layout
    if (typeof next?.format !== 'number') return refusal('This is not the value of a Prison.')
    if (next.format !== FORMAT)
      return refusal(`This Prison has format ${next.format}, and this version of mutguard reads format ${FORMAT}.`)
    const previous = committed()
    const end = next.counts?.end
    const changed = (isSlotIndex(end) || end === MOST_SLOTS) && changedSlots(previous, next)
    if (!changed || !isSound(previous, next, changed))
      return refusal(
        sentences(
          "This Prison's slots, counts and free list don't agree.",
          advice('Change it through its own methods only.'),
        ),
      )

    const issues: StandardSchemaV1.Issue[] = []
    for (const { index, after } of changed) {
      const verdict = isTenant(after) && cellSchema ? validateWith(cellSchema, after.value) : undefined
      // The commit explains that rules are synchronous.
      if (isThenable(verdict)) return verdict
      if (!verdict?.issues) continue
      const found = verdict.issues.length ? verdict.issues : [{ message: 'the schema refused it' }]
      for (const { message, path = [] } of found as StandardSchemaV1.Issue[])
        issues.push({ message, path: [index, ...path] })
    }
    return issues.length ? { issues } : { value }
  }
  return { '~standard': { version: 1, vendor: 'mutguard', validate } }
}
