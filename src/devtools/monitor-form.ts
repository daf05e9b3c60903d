import { decode, encode } from '../codec/codec.js'
import { MutGuardError, StorageError, messageOf } from '../errors.js'
import { type Classes, exporter, restore } from './portable.js'

/**
 * Values as the monitor gets them: plain JSON in the codec's tags. The extension's own serializer throws on a BigInt,
 * and the monitor takes a key named `$jsan` for a tag of its own, so that one gets another `$`.
 */
export class MonitorForm {
  private readonly classes: Classes
  private readonly toPortable: (value: unknown) => unknown

  constructor(classes: Classes) {
    this.classes = classes
    this.toPortable = exporter(classes)
  }

  write(value: unknown): unknown {
    const text = encode(this.toPortable(value), { classes: this.classes })
    return JSON.parse(text.replace(/"(\$+jsan":)/g, '"$$$1'))
  }

  /** @param own The store's state, which fills in what was left out. */
  read(json: unknown, own: unknown, isRedacted: boolean): unknown {
    try {
      const text = JSON.stringify(json).replace(/"\$(\$+jsan":)/g, '"$1')
      return restore(decode(text, { classes: this.classes }), own, isRedacted)
    } catch (cause) {
      if (cause instanceof MutGuardError) throw cause
      throw new StorageError('IMPORT_INVALID', `A state in that file can't be read: ${messageOf(cause)}.`, { cause })
    }
  }
}
