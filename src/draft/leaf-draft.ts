// Dates and typed arrays are handed out as real copies: platform APIs reject or misread a proxy of one.
import { DATE_SETTERS } from '../value/container.js'
import { NODE } from './marker.js'
import type { DraftNode } from './node.js'

type DateDraft = Date & { [NODE]: DraftNode }

const watchedSetters: PropertyDescriptorMap = {}
for (const name of DATE_SETTERS) {
  watchedSetters[name] = {
    value(this: DateDraft, ...args: [number]) {
      this[NODE].edit()
      return Date.prototype[name as 'setTime'].apply(this, args)
    },
  }
}

function linkedCopy(node: DraftNode): object {
  const copy = node.makeCopy()
  // Not every write to a real copy can be seen, so it counts as written, and is compared at the commit.
  node.markDirty()
  return Object.defineProperty(copy, NODE, { value: node })
}

export function createDateDraft(node: DraftNode): object {
  // Hidden own methods leave the prototype alone, which libraries compare to tell whether two values are equal.
  return Object.defineProperties(linkedCopy(node), watchedSetters)
}

export function createBytesDraft(node: DraftNode): object {
  const draft = linkedCopy(node)
  ;(node.scope.byteNodes ??= []).push(node)
  node.save()
  return draft
}
