// Stores a long text in parts, each in a task and a transaction of its own, so that it blocks nothing.
import { randomId } from '../../platform.js'
import { isFull } from '../faults.js'

/** Encoding this many characters takes a few milliseconds. */
const PART_LENGTH = 128 * 1024
/** Parts that are older than this, and that nothing names, were left by a tab that has died or is frozen. */
const ABANDONED_MS = 60_000

/** The name, the number and the total length of a text's parts. */
export interface PartList {
  readonly id: string
  readonly parts: number
  readonly length: number
}

interface PartStore {
  putPart(id: string, index: number, text: string): Promise<unknown>
  deleteParts(id: string): Promise<unknown>
}

/** An id begins with the time, which is only a hint of whether its parts are still being written. */
export const isAbandoned = (id: string) => !(Math.abs(Date.now() - parseInt(id)) < ABANDONED_MS)

export const areWhole = (texts: readonly string[], { parts, length }: PartList) =>
  texts.length === parts && texts.reduce((sum, text) => sum + text.length, 0) === length

export function* inParts(pieces: Iterable<string>): Generator<string, void> {
  let part = ''
  for (const piece of pieces) {
    if (part.length >= PART_LENGTH) {
      yield part
      part = ''
    }
    part += piece
  }
  yield part
}

/**
 * Stores the parts, and deletes them again unless they come into use.
 * @param use Puts them in use, in one write. It gives nothing if it has not.
 * @param isWanted Asked before each part.
 */
export async function writeParts<T>(
  store: PartStore,
  texts: Iterable<string>,
  use: (list: PartList) => Promise<T | undefined>,
  isWanted = () => true,
): Promise<T | undefined> {
  const list = { id: `${Date.now()}-${randomId()}`, parts: 0, length: 0 }
  let mayBeInUse = false
  try {
    for (const text of texts) {
      if (!isWanted()) return undefined
      await store.putPart(list.id, list.parts++, text)
      list.length += text.length
    }
    mayBeInUse = true
    const result = await use(list)
    mayBeInUse = !!result
    return result
  } catch (error) {
    // After any other failure, the last write may have landed.
    if (isFull(error)) mayBeInUse = false
    throw error
  } finally {
    if (!mayBeInUse) await store.deleteParts(list.id).catch(() => {})
  }
}
