// A stack of steps, kept applicable while other commits go by.
import { rebase } from '../patch/rebase.js'
import type { Patch, Path } from '../types.js'

export interface Step {
  readonly label: string | undefined
  /** What takes the step. It applies to the state that the steps above it lead to. */
  patches: readonly Patch[]
  /** Where another commit has overwritten it. Such a step can't be taken, and those below it count on that. */
  conflicts?: readonly Path[]
}

const OPPOSITE = { add: 'remove', remove: 'add', replace: 'replace' } as const

/** The places and shifts of the opposite change, which is all that a rebase reads. The values mean nothing. */
function outlineOfOpposite(patches: readonly Patch[]): Patch[] {
  return patches.map((patch) => ({ ...patch, op: OPPOSITE[patch.op] })).reverse()
}

export class Stack {
  private steps: Step[] = []
  private readonly limit: number

  constructor(limit: number) {
    this.limit = limit
  }

  get top(): Step | undefined {
    return this.steps.at(-1)
  }

  push(step: Step): void {
    if (this.steps.push(step) > this.limit) this.steps.shift()
  }

  clear(): void {
    this.steps = []
  }

  /** Takes out a step. `drift` leads from the state that it should have given to the state that there is. */
  remove(step: Step, drift: readonly Patch[]): void {
    const index = this.steps.lastIndexOf(step)
    if (index < 0) return
    this.steps.splice(index, 1)
    this.carryOver(drift, index)
  }

  /** Takes out a step that will never be taken. */
  drop(step: Step): void {
    this.remove(step, step.conflicts ? [] : outlineOfOpposite(step.patches))
  }

  /** Makes the lowest `count` steps apply after a change that is here to stay. */
  carryOver(change: readonly Patch[], count = this.steps.length): void {
    for (let index = count - 1; index >= 0 && change.length; index--) {
      const step = this.steps[index]!
      if (step.conflicts) continue
      const { mine, theirs, conflicts } = rebase(step.patches, change)
      // What can't be taken back stays too, so the steps below have to get past both.
      change = conflicts.length ? [...outlineOfOpposite(step.patches), ...change] : theirs
      step.patches = conflicts.length ? [] : mine
      if (conflicts.length) step.conflicts = conflicts
    }
  }
}
