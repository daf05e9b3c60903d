/** `npm run test:quick` runs a tenth of each property's cases. */
const SHARE = process.env.npm_lifecycle_event === 'test:quick' ? 0.1 : 1

/** The settings of a property test. `SEED` and `RUNS` choose other cases. */
export const runsOf = (count, seed = 1) => ({
  seed: Number(process.env.SEED ?? seed),
  numRuns: Number(process.env.RUNS ?? Math.ceil(count * SHARE)),
})
