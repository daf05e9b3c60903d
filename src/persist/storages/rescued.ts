// The keys that hold rescued text. They are numbered from 1, without gaps.
import { rescueSuffix } from '../format/suffixes.js'
import { type Task, wait } from '../task.js'
import type { Keys } from './backend.js'

/** A storage that fails this many reads may fail them all, and so never show where the keys end. */
const MAX_UNREADABLE = 8

export function* readRescued(keys: Keys): Task<string[]> {
  const texts: string[] = []
  for (let text; typeof (text = yield* wait(keys.get(rescueSuffix(texts.length + 1)))) === 'string';) texts.push(text)
  return texts
}

/** @param earlier A rescued text that it takes the place of. */
export function* rescueText(keys: Keys, text: string, earlier?: string): Task {
  const rescued = yield* readRescued(keys)
  const number = rescued.indexOf(earlier!) + 1 || rescued.length + 1
  if (!rescued.includes(text)) yield* wait(keys.put(rescueSuffix(number), text))
}

/** Removes the last first, so that an interruption leaves no gap. A key that can't be read is removed too. */
export function* removeRescued(keys: Keys): Task {
  const suffixes: string[] = []
  for (let unreadable = 0; unreadable < MAX_UNREADABLE;) {
    const suffix = rescueSuffix(suffixes.length + 1)
    try {
      if (typeof (yield* wait(keys.get(suffix))) !== 'string') break
    } catch {
      unreadable++
    }
    suffixes.unshift(suffix)
  }
  if (suffixes.length) yield* wait(keys.remove(suffixes))
}
