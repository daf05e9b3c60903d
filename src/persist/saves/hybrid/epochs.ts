// An epoch's name is the save's revision, which says what database it is in and what clear came before, and a random part.
import { randomId } from '../../../platform.js'
import type { Fate } from '../../pending/entries.js'
import { newPrefix, prefixOf } from '../../storages/database-keys.js'
import type { Top } from './log-store.js'

/** A revision that `indexedDbStorage()` has written has no dash. */
const DASH = '-'

export const revisionOf = (epoch: string) => epoch.slice(0, epoch.lastIndexOf(DASH))

export const isOwnRevision = (revision: Top['revision']): revision is string =>
  typeof revision === 'string' && revision.includes(DASH)

/** A save that is there keeps its revision. One that was cleared, or is new to this storage, gets another. */
export function nextEpoch({ revision, text }: Top): string {
  const isKept = text !== undefined && isOwnRevision(revision)
  return [isKept ? revision : `${prefixOf(revision) ?? newPrefix()}${DASH}${randomId()}`, randomId()].join(DASH)
}

/** What has become of the save of an earlier epoch. */
export function fateOf(earlier: string, epoch: string): Fate {
  if (earlier === epoch) return 'kept'
  if (prefixOf(earlier) !== prefixOf(epoch)) return 'lost'
  return revisionOf(earlier) === revisionOf(epoch) ? 'kept' : 'cleared'
}
