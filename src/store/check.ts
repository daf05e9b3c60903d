import { ConflictError, type Issue, ValidationError } from '../errors.js'
import type { Path } from '../types.js'
import { readPath } from '../value/container.js'
import { isEqual } from '../value/equal.js'
import { followCopy, followPath } from './auto-place.js'
import { describe } from './commit.js'
import { merge } from './merge.js'
import { repair } from './repair.js'
import { validate } from './validate.js'
import type { Work } from './work.js'

/**
 * Steps 1 to 3 on the edits so far, which stay as they are.
 * @param onRepair Told of the states before and after `repair`, if one has run.
 */
export function checkWork(
  work: Work,
  onRepair?: (before: unknown, after: unknown) => void,
): { value: unknown; issues: Issue[] } {
  const { engine, ticket } = work
  let delta = work.seal(false)
  try {
    const merged = merge(work, delta)
    delta = repair(engine, merged)
    if (delta !== merged) onRepair?.(merged.next, delta.next)
    if (delta.patches.length) validate(engine, describe(engine, ticket, delta, false))
    return { value: delta.patches.length ? delta.next : engine.state, issues: [] }
  } catch (error) {
    if (error instanceof ValidationError) return { value: delta.next, issues: [...error.issues] }
    if (!(error instanceof ConflictError)) throw error
    const issues = error.paths.map((path): Issue => {
      const slice = engine.names && (path[0] as string)
      return {
        message: 'Another commit changed this first.',
        path: path.slice(engine.names ? 1 : 0),
        slice,
        rule: 'merge',
      }
    })
    return { value: delta.next, issues }
  }
}

/** The issues, each with its path from the root as it was before `repair`, which may have sorted the rows. */
export function locateIssues(work: Work): { issue: Issue; path: Path }[] {
  let unrepaired = (path: Path) => path
  const { issues } = checkWork(work, (before, after) => {
    unrepaired = (path) => {
      const place = followPath(path, after, before)
      const isSame = place && isEqual(readPath(before, place), readPath(after, path))
      return isSame ? place : (followCopy(path, after, before) ?? place ?? path)
    }
  })
  return issues.map((issue) => ({
    issue,
    path: unrepaired(issue.slice === undefined ? issue.path : [issue.slice, ...issue.path]),
  }))
}
