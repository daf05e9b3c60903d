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
// A shared prototype costs nothing for each Date that is read, where own methods would cost microseconds.
const dateDraftPrototype = Object.create(Date.prototype, watchedSetters)

function linkedCopy(node: DraftNode): object {
  const copy = node.makeCopy()
  // Not every write to a real copy can be seen, so it counts as written, and is compared at the commit.
  node.markDirty()
  return Object.defineProperty(copy, NODE, { value: node })
}

export function createDateDraft(node: DraftNode): object {
  return Object.setPrototypeOf(linkedCopy(node), dateDraftPrototype)
}

export function createBytesDraft(node: DraftNode): object {
  const draft = linkedCopy(node)
  ;(node.scope.byteNodes ??= []).push(node)
  node.save()
  return draft
}
