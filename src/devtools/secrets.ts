import type { Extensible } from '../index.js'
import { identityOf } from '../value/identity.js'
import { type Pattern, type Redact, parsePatterns } from '../value/patterns.js'
import { Mask, SECRET } from './mask.js'

/** What is secret in one store. All its devtools share this, so that none shows what another was told to hide. */
export class Secrets {
  mask = new Mask([])
  /** For what will be read back. */
  exportMask = new Mask([], SECRET)
  /** Called when there is more to hide. */
  readonly listeners = new Set<() => void>()
  private readonly patterns = new Map<string, Pattern>()

  add(redact: Redact | undefined, sliceNames: readonly string[] | undefined): void {
    if (redact === undefined) return
    const { size } = this.patterns
    for (const pattern of parsePatterns(redact, sliceNames)) {
      const name = JSON.stringify(pattern.map((segment) => (typeof segment === 'string' ? segment : [String(segment)])))
      this.patterns.set(name, pattern)
    }
    if (this.patterns.size === size) return
    this.mask = new Mask([...this.patterns.values()])
    this.exportMask = new Mask([...this.patterns.values()], SECRET)
    this.listeners.forEach((listener) => listener())
  }

  /** Lets go of the state that the masks have seen, as at a log-out. */
  forgetState(): void {
    this.mask.forgetState()
    this.exportMask.forgetState()
  }
}

const secretsByStore = new WeakMap<object, Secrets>()

export function secretsOf(store: Extensible<unknown>): Secrets {
  const identity = identityOf(store)
  if (!secretsByStore.has(identity)) secretsByStore.set(identity, new Secrets())
  return secretsByStore.get(identity)!
}
