// Step 3 of a commit.
import { ValidationError } from '../errors.js'
import { type Reversible, withPath } from '../patch/patch.js'
import type { Path } from '../types.js'
import { type Fields, readPath } from '../value/container.js'
import { isEqual } from '../value/equal.js'
import type { RuleContext } from './api.js'
import { type SliceChange, askEach } from './each.js'
import type { Engine } from './engine.js'
import type { Change } from './hooks.js'
import { LONE, type Owner, askFinish, askSchema, enforce, ownFinishOf } from './rules.js'
import { isAlreadySaved } from './save.js'

export function validate(engine: Engine, change: Change<unknown>): void {
  const { origin, next, patches } = change
  // An initial value is the programmer's own, and going back to it must always be possible, as at log-out.
  const isInitial = (path: Path) =>
    isAlreadySaved(origin) && isEqual(readPath(next, path), readPath(engine.initialState, path))
  if (isInitial([])) return
  const hasPrevious = origin === 'local' || origin === 'undo' || origin === 'redo'
  const previous = hasPrevious ? change.previous : undefined
  engine.readOnly(() => {
    let refusal: ValidationError | undefined
    for (const slice of engine.names ? change.slices : LONE) {
      try {
        if (slice === undefined || !isInitial([slice])) validateSlice(engine, slice, previous, change)
      } catch (error) {
        if (!(error instanceof ValidationError)) throw error
        // A form over several slices shows the issues of them all.
        refusal = refusal ? joined(refusal, error) : error
      }
    }
    if (refusal) throw refusal
    if (engine.options.finish) enforce(askFinish(undefined, engine.options.finish, next, { previous, patches, origin }))
  })
}

const joined = (first: ValidationError, next: ValidationError) =>
  new ValidationError(`${first.message}\n${next.message}`, [...first.issues, ...next.issues], { cause: first.cause })

function validateSlice(engine: Engine, slice: Owner, previous: unknown, change: Change<unknown>): void {
  const { origin, next, patches } = change
  const { each, schema, finish } = engine.slices.get(slice)!
  const value = slice === undefined ? next : (next as Fields)[slice]
  const ownFinish = ownFinishOf(value)
  if (each.length) enforce(askEach(slice, each, value, changeOf(slice, change)))
  if (schema) enforce(askSchema(slice, schema, value))
  if (!finish && !ownFinish) return
  const context = slice === undefined ? { previous, patches, origin } : contextOf(slice, previous, change)
  if (ownFinish) enforce(askFinish(slice, ownFinish, value, context))
  if (finish) enforce(askFinish(slice, finish, value, context))
}

export function changeOf(
  slice: Owner,
  { previous, patches, inversePatches }: Reversible & { previous: unknown },
): SliceChange {
  const prefix = slice === undefined ? [] : [slice]
  return { previous: readPath(previous, prefix), patches, inversePatches, prefix }
}

function contextOf(slice: string, previous: unknown, { patches, origin }: Change<unknown>): RuleContext<unknown> {
  return {
    previous: (previous as Fields | undefined)?.[slice],
    patches: patches.filter(({ path }) => path[0] === slice).map((patch) => withPath(patch, patch.path.slice(1))),
    origin,
  }
}
