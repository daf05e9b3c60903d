import fc from 'fast-check'
import { MutGuardError } from 'mutguard'
import { runsOf } from '../support/runs.js'

/** The code of the error that `run` throws, or `undefined` if it throws none. */
export function codeOf(run) {
  try {
    run()
  } catch (error) {
    if (error instanceof MutGuardError) return error.code
    throw error
  }
  return undefined
}

export function forAll(arbitrary, check, numRuns = 150) {
  const runs = runsOf(numRuns)
  fc.assert(fc.property(arbitrary, check), runs)
}

/** Lists of steps, each with one of `kinds` and the other fields. */
export const stepsOf = (kinds, fields, maxLength = 50) =>
  fc.array(fc.record({ kind: fc.constantFrom(...kinds), ...fields }), { maxLength, size: 'max' })

export function fail() {
  throw new Error('given up')
}
