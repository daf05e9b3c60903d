export { guarded } from './guarded.js'
export type { GuardedApi } from './types.js'
