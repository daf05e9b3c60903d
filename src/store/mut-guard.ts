import { editScratch } from '../draft/scratch.js'
import { sealInitial } from '../draft/snapshot.js'
import { invalidArgument } from '../errors.js'
import { warnOfIgnored } from '../mistakes.js'
import { advice } from '../platform.js'
import { markAsRoot } from '../value/kind.js'
import type { Finish, Rules, Settings } from './api.js'
import { askEach, readEach } from './each.js'
import { Engine } from './engine.js'
import { Root } from './part.js'
import { askSchema, checkRules, enforce, runRepair } from './rules.js'

export interface MutGuardOptions<T> extends Rules<T>, Settings {}

/**
 * A value with its rules. It works alone, or as a slice of one store.
 * @example const count = new MutGuard(0, { finish: (n) => n < 20 || 'must stay below 20' })
 */
export class MutGuard<T> extends Root<T> {
  constructor(value: T, options: NoInfer<MutGuardOptions<T>> = {}) {
    super(createLoneEngine(value, options as MutGuardOptions<unknown>))
  }

  /**
   * Short for `new MutGuard(value, { finish })`.
   * @example MutGuard.wrap({ balance: 100 }, (account) => account.balance >= 0 || 'overdrawn')
   */
  static wrap<T>(value: T, finish?: NoInfer<Finish<T>>): MutGuard<T> {
    return new MutGuard(value, { finish })
  }
}

function createLoneEngine(value: unknown, options: MutGuardOptions<unknown>): Engine {
  if (!options || typeof options !== 'object')
    throw invalidArgument(
      'new MutGuard() takes its rules as an object.',
      advice('For a finish rule alone, use MutGuard.wrap(value, finish).'),
    )
  checkRules(options)
  warnOfIgnored(options, advice('A MutGuard: repair, each, schema, finish, onLeak, onError, timeoutMs, freeze'))
  const { repair, each: given, schema, finish: _, ...settings } = options
  const draftSettings = { freeze: settings.freeze ?? true, holdsBytes: false }
  markAsRoot(value)
  let initial = sealInitial(value, draftSettings)
  if (repair) {
    initial = editScratch(initial, { settings: draftSettings }, (root) => runRepair(undefined, repair, root)).next
  }
  const each = readEach(given, initial)
  enforce(askEach(undefined, each, initial))
  if (schema) enforce(askSchema(undefined, schema, initial))
  return new Engine(initial, new Map([[undefined, { ...options, each }]]), settings, draftSettings)
}
