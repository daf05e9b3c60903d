import { encode } from '../codec/codec.js'
import { asData } from '../patch/text-pool.js'
import type { Patch } from '../types.js'
import { summarize } from './entry.js'
import { exporter } from './portable.js'
import type { Recorder } from './recorder.js'

export const FORMAT = 'mutguard-log'
export const VERSION = 1

/** The state before the oldest entry, and the entries, as JSON. */
export function exportLog(recorder: Recorder): string {
  const { firstState, entries, secrets, classes } = recorder
  const portable = exporter(classes)
  // A field with a symbol for a key is not exported, so there would be nothing to apply its patch to.
  const isExported = ({ path }: Patch) => !path.some((key) => typeof key === 'symbol')
  const file = {
    format: FORMAT,
    version: VERSION,
    redacted: !secrets.mask.isEmpty,
    escaped: true,
    state: portable(secrets.exportMask.state(firstState)),
    entries: entries.map(({ id, outcome, label, origin, slices, time, duration, error, leak, sync }, index) => ({
      id,
      outcome,
      label,
      origin,
      slices,
      time,
      duration,
      patches: portable(recorder.patchesToExport(index).filter(isExported).map(asData)),
      ...(error !== undefined && { error: summarize(error) }),
      ...(leak && { leak: { ...leak, path: portable(leak.path) } }),
      ...(sync && { sync }),
    })),
  }
  return encode(file, { classes })
}
