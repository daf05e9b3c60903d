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
  private readonly toReadable: (value: unknown) => unknown

  constructor(classes: Classes) {
    this.classes = classes
    this.toPortable = exporter(classes)
    this.toReadable = exporter(classes, (text) => text)
  }

  write(value: unknown): unknown {
    return this.toJson(this.toPortable(value))
  }

  /** An action is never read back, so its texts stay as they are. */
  writeAction(action: object): unknown {
    return this.toJson(this.toReadable(action))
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

  private toJson(portable: unknown): unknown {
    return JSON.parse(encode(portable, { classes: this.classes }).replace(/"(\$+jsan":)/g, '"$$$1'))
  }
}
