import { UnsupportedValueError, sentences } from '../errors.js'
import { advice } from '../platform.js'

/**
 * In Node, lodash asks the engine whether a value is a Map, which a proxy never is. It then copies the properties and
 * not the entries, and the copy is empty. Its order of calls gives that away: it tries to unset the tag, makes a new
 * collection from `constructor`, and lists the keys without having read anything else.
 */
class CloneWatch {
  private stage: 'none' | 'untagged' | 'constructed' = 'none'

  noteWrite(key: PropertyKey): void {
    this.stage = key === Symbol.toStringTag ? 'untagged' : 'none'
  }

  noteRead(key: PropertyKey): void {
    if (key === 'constructor' && this.stage !== 'none') this.stage = 'constructed'
    else if (key !== Symbol.toStringTag && key !== 'length') this.stage = 'none'
  }

  /** The `ownKeys` of a Map or a Set. */
  listKeys(): never[] {
    const { stage } = this
    this.stage = 'none'
    if (stage !== 'constructed') return []
    throw new UnsupportedValueError(
      'NOT_DRAFTABLE',
      sentences(
        "lodash can't clone a Map or a Set through a draft or auto here: the copy would be empty.",
        advice('Clone current(draft) instead.'),
      ),
      [],
    )
  }
}

/** One serves all proxies, since those calls follow each other directly. */
export const cloneWatch = new CloneWatch()
