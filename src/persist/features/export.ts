// The texts that `export()` and `rescued()` give, and `import()` takes.
import { putBack } from '../format/pieces.js'
import type { Piece, SavedState } from '../format/records.js'
import type { SaveSpec } from '../format/spec.js'
import { writeCheckpoint } from '../format/text.js'

export const exportOf = (saved: Omit<SavedState, 'version'>, { version, codec }: SaveSpec): string =>
  writeCheckpoint({ ...saved, version, journal: undefined }, codec)

/** An export of the state with the pieces in it that still have a place, which also lists every piece by itself. */
export function piecesAsText({ state, defaults, setAside = [] }: SavedState, spec: SaveSpec): string {
  const isField = ({ index, version }: Piece) => index === undefined && version === spec.version
  const pieces = setAside.map((piece) => (isField(piece) ? { ...piece, isFinal: undefined } : piece))
  return exportOf({ defaults, state: putBack(state, pieces, spec).state, setAside }, spec)
}
