// The keys of a save are its name and a suffix. The suffix of the checkpoint is empty.
import type { EntryId } from './records.js'

const JOURNAL = '.journal.'
const ENTRY_SUFFIX = /^\.journal\.[a-z\d]+\.\d+$/

/** The writer's name where there is only one at a time. */
export const SOLE_WRITER = '0'

/** Is there while the mirrors of a cleared save have yet to be cleared. */
export const CLEARED = '.cleared'

export const isEntrySuffix = (suffix: string) => ENTRY_SUFFIX.test(suffix)

/** The suffix of a key, if it is the checkpoint or a journal entry of this save. */
export function suffixOf(name: string, key: string): string | undefined {
  const suffix = key.slice(name.length)
  return key.startsWith(name) && (suffix === '' || isEntrySuffix(suffix)) ? suffix : undefined
}

export const suffixFor = ({ writer, number }: EntryId) => `${JOURNAL}${writer}.${number}`

export function parseSuffix(suffix: string): EntryId {
  const dot = suffix.lastIndexOf('.')
  return { writer: suffix.slice(JOURNAL.length, dot), number: Number(suffix.slice(dot + 1)) }
}

export const rescueSuffix = (number: number) => `.rescued.${number}`
