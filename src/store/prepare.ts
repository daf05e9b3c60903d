import { isThenable } from '../value/kind.js'
import type { Engine } from './engine.js'
import { isAlreadySaved } from './save.js'
import type { Ticket } from './ticket.js'

/** Runs the extensions' `prepare` hooks, once for each transaction. Gives a promise only if there is something to wait for. */
export function prepare(engine: Engine, ticket: Ticket): Promise<unknown> | undefined {
  if (isAlreadySaved(ticket.origin) || ticket.preparation !== 'not begun') return undefined
  const waits: Promise<void>[] = []
  for (const hooks of engine.hooks) {
    try {
      const pending = hooks.prepare?.(ticket.paths)
      if (isThenable(pending)) waits.push(pending.then((release) => release && ticket.onClose(release)))
    } catch (error) {
      waits.push(Promise.reject(error))
    }
  }
  ticket.notePreparation(waits.length ? 'waiting' : 'done at once')
  return waits.length ? Promise.all(waits) : undefined
}
