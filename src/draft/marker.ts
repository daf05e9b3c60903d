import type { DraftNode } from './node.js'

/** Every draft answers to this key with its node. */
export const NODE: unique symbol = Symbol('mutguard.node')

export function nodeOf(value: unknown): DraftNode | undefined {
  return typeof value === 'object' && value !== null ? (value as { [NODE]?: DraftNode })[NODE] : undefined
}

/** What stands for a value inside a copy: a draft's base, or the value itself. */
export function tokenOf(value: unknown): unknown {
  return nodeOf(value)?.base ?? value
}
